"""Great Expectations suites that every input row must meet.

A `critical` expectation makes a bad row and a `warning` is published. Each description is the
message, filled in from the row. A row is reported under the first expectation that it fails.
"""

import json
from collections.abc import Collection
from importlib.resources import files
from typing import Any

Expectation = dict[str, Any]


def expectations(suite: str, columns: Collection[str]) -> list[Expectation]:
    """The expectations of `suite` that concern only these columns."""
    document = json.loads(files(__name__).joinpath(f"{suite}.json").read_text("utf-8"))
    return [
        expectation
        for expectation in document["expectations"]
        if all(v in columns for k, v in expectation["kwargs"].items() if k.startswith("column"))
    ]
