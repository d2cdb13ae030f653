"""Run an expectation suite in Great Expectations, and screen a ledger by it in SQL."""

import os
import threading
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.suites import Expectation
from ...models.core.arrays import Ints
from ..imports import quick_imports

_IN_USE = threading.Lock()  # Great Expectations keeps its context in a global.


@cache
def batch_definition() -> Any:
    """Where frames are validated. The first call imports Great Expectations, which is slow."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with quick_imports(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("runoff").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")


def failures(rows: pd.DataFrame, expectations: list[Expectation]) -> list[Ints]:
    """For each expectation, the positions of the rows that Great Expectations finds fail it."""
    with _IN_USE:
        definition = batch_definition()
        from great_expectations import ExpectationSuite
        from great_expectations.expectations.expectation_configuration import (
            ExpectationConfiguration,
        )

        numbered = [
            ExpectationConfiguration(each["type"], each["kwargs"], meta={"number": number})
            for number, each in enumerate(expectations)
        ]
        batch = definition.get_batch({"dataframe": rows.reset_index(drop=True)})
        outcome = batch.validate(ExpectationSuite("rows", numbered), result_format="COMPLETE")
    found = {}
    for result in outcome.results:
        if not result.success and not result.result:
            raise RuntimeError(f"an expectation could not be run: {result.exception_info}")
        positions = result.result.get("unexpected_index_list") or []
        found[result.expectation_config.meta["number"]] = np.array(positions, dtype=int)
    return [found[number] for number in range(len(expectations))]


def may_fail(expectation: Expectation) -> str:
    """SQL that is true of the rows that fail, so that only those need be judged."""
    given = expectation["kwargs"]
    match expectation["type"].removeprefix("expect_column_"):
        case "values_to_be_null":
            return f"{given['column']} is not null"
        case "values_to_not_be_null":
            return f"{given['column']} is null"
        case "values_to_be_between":
            low, high = given.get("min_value", "null"), given.get("max_value", "null")
            return f"{given['column']} not between {low} and {high}"
        case "pair_values_to_be_equal":
            return f"{given['column_A']} <> {given['column_B']}"
        case "pair_values_a_to_be_greater_than_b":
            return f"{given['column_A']} {'<' if given['or_equal'] else '<='} {given['column_B']}"
        case other:
            raise NotImplementedError(f"a ledger cannot be screened for {other}")
