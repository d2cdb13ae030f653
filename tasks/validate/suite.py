"""Run an expectation suite in Great Expectations, and screen a ledger by it in SQL."""

import threading
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.suites import Expectation
from ...models.core.arrays import Ints
from ..ingest.engine import first, literals
from ..runtime.imports import great_expectations

_IN_USE = threading.Lock()  # Great Expectations keeps its context in a global.


@cache
def batch_definition() -> Any:
    """Where frames are validated. The first call imports Great Expectations, which is slow."""
    gx = great_expectations()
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
        judged = batch.validate(ExpectationSuite("rows", numbered), result_format="COMPLETE")
    found = {}
    for result in judged.results:
        if not result.success and "unexpected_index_list" not in result.result:
            raise RuntimeError(f"an expectation could not be run: {result.exception_info}")
        positions = result.result.get("unexpected_index_list") or []
        found[result.expectation_config.meta["number"]] = np.array(positions, dtype=int)
    return [found[number] for number in range(len(expectations))]


@dataclass(frozen=True)
class Outcome:
    """What Great Expectations makes of one expectation."""

    success: bool
    unexpected: int | None
    """The rows that fail, if it is judged row by row."""
    observed: str | None
    """The figure found, or some of the values that fail."""
    first: int | None
    """The position of the first row that fails."""


def outcome(rows: pd.DataFrame, name: str, kwargs: dict[str, Any]) -> Outcome:
    """Raises `Refused` if there is no such expectation, or it cannot be held over these rows."""
    with _IN_USE, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        definition = batch_definition()
        from great_expectations.exceptions.exceptions import ExpectationNotFoundError
        from great_expectations.expectations.registry import get_expectation_impl

        try:
            expectation = get_expectation_impl(name)(**kwargs)
        except ExpectationNotFoundError:
            raise Refused(f"Great Expectations has no expectation named {name}") from None
        except (ValueError, TypeError) as error:
            raise Refused(f"its kwargs are wrong: {' '.join(str(error).split())}") from None
        batch = definition.get_batch({"dataframe": rows})
        judged = batch.validate(expectation, result_format="SUMMARY")
    found = judged.result
    if not judged.success and not found:
        causes = [judged.exception_info, *judged.exception_info.values()]
        told = (c.get("exception_message") for c in causes if hasattr(c, "get"))
        raise Refused(f"{name} cannot be held over the input: {next(filter(None, told), '')}")
    positions = found.get("partial_unexpected_index_list") or [None]
    failing = dict.fromkeys(map(_shown, found.get("partial_unexpected_list") or []))
    observed = ", ".join(list(failing)[:5]) or None
    if found.get("observed_value") is not None:
        observed = _shown(found["observed_value"])[:300]
    return Outcome(bool(judged.success), found.get("unexpected_count"), observed, positions[0])


def _shown(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.15g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def any_may_fail(rows: pd.DataFrame, expectations: list[Expectation]) -> bool:
    """The same screen, on a frame. It spares the wait for Great Expectations."""
    named = (v for each in expectations for k, v in each["kwargs"].items() if "column" in k)
    table = pa.Table.from_pandas(rows[sorted({*named})], preserve_index=False)
    with duckdb.connect().register("rows", table) as connection:
        suspect = " or ".join(map(may_fail, expectations))
        return bool(first(connection, f"select 1 from rows where {suspect} limit 1"))


def may_fail(expectation: Expectation) -> str:
    """SQL that is true of the rows that fail a built-in check, so that only those are judged."""
    given = expectation["kwargs"]
    if given.keys() & {"mostly", "strict_min", "strict_max"}:
        raise NotImplementedError("a ledger cannot be screened for a share or a strict bound")
    match expectation["type"].removeprefix("expect_column_"):
        case "values_to_be_null":
            return f"{given['column']} is not null"
        case "values_to_not_be_null":
            return f"{given['column']} is null"
        case "values_to_be_between":
            low, high = given.get("min_value", "null"), given.get("max_value", "null")
            return f"{given['column']} not between {low} and {high}"
        case "values_to_be_in_set":
            return f"{given['column']} not in ({literals(given['value_set'])})"
        case "pair_values_to_be_equal":
            return f"{given['column_A']} <> {given['column_B']}"
        case "pair_values_a_to_be_greater_than_b":
            return f"{given['column_A']} {'<' if given['or_equal'] else '<='} {given['column_B']}"
        case other:
            raise NotImplementedError(f"a ledger cannot be screened for {other}")
