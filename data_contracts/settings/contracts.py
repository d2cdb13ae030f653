"""Users' own expectations of their input, which Great Expectations judges."""

from typing import Any, Literal

from pydantic import Field, field_validator

from .section import Section, Words

_BOUNDS = ("min_value", "max_value", "value", "sum_total", "value_set")


class Contract(Section):
    """One expectation, held over all the rows that count at the valuation date."""

    expectation: str = Field(pattern=r"^expect_\w+$")
    """Its name in Great Expectations, such as `expect_column_values_to_be_between`."""
    kwargs: dict[str, Any]
    """Its arguments: `{ column = "paid", max_value = 5000000 }`. A column is named by its header
    or its role."""
    severity: Literal["error", "warning"] = "error"
    """If it fails, an error stops the run and a warning is published with it."""
    description: Words | None = None
    """What it is for, as messages and the published results say it."""
    segment: str | None = None
    """Hold it over this segment alone."""
    latest_diagonal: bool = False
    """For a triangle, hold it over each origin's latest cell alone, as a control total needs."""

    @field_validator("kwargs")
    @classmethod
    def _over_every_row(cls, kwargs: dict[str, Any]) -> dict[str, Any]:
        for name in kwargs.keys() & {"row_condition", "condition_parser", "result_format"}:
            raise ValueError(f"{name} cannot be given; `segment` and `latest_diagonal` choose rows")
        return kwargs

    @property
    def columns(self) -> list[str]:
        """The columns that its arguments name."""
        named = [
            self.kwargs[key] for key in ("column", "column_A", "column_B") if key in self.kwargs
        ]
        listed = self.kwargs.get("column_list") or []
        return [str(name) for name in (*named, *([listed] if isinstance(listed, str) else listed))]

    @property
    def numeric(self) -> bool:
        """Whether it is about its columns' values as numbers."""
        if any(word in self.expectation for word in ("length", "unique", "count", "null")):
            return False
        given = [self.kwargs.get(key) for key in _BOUNDS]
        values = [x for value in given for x in (value if isinstance(value, list) else [value])]
        figures = any(isinstance(x, int | float) and not isinstance(x, bool) for x in values)
        return figures or any(
            word in self.expectation for word in ("greater", "z_score", "quantile")
        )
