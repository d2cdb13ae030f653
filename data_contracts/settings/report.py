"""What the user says about the figures. None of it changes one."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import PositiveInt, model_validator

from .section import Section, Words


class ReportSettings(Section):
    purpose: Words | None = None
    """What the figures are for, such as `Year-end statutory accounts`."""
    prepared_by: Words | None = None
    """Who prepared the figures. By default, the account that starts the run."""
    reinsurance: Words | None = None
    """Whether the input is `gross` or `net` of reinsurance, or that in your own words."""
    expenses: Words | None = None
    """Claims expenses that the input includes: `none`, `allocated`, `all`, or your own words."""
    currency: Words | None = None
    """Currency of the input's amounts, such as `USD`."""
    unit: Words | None = None
    """Unit of the input's amounts, such as `thousands`. Nothing is rescaled."""
    detailed_segments: PositiveInt | None = None
    """How many segments have formulas, parameters and diagnostics in the workbook: picked ones,
    then the largest. By default 10, or fewer if the triangles are large."""


class Commentary(Section):
    """The actuary's own words, for the report. The run keeps them, wherever they came from."""

    kind: Literal["commentary", "reliances", "limitations"] = "commentary"
    """The heading under which it stands."""
    segment: str | None = None
    """By default, it is about the whole book."""
    as_of: date | None = None
    """The valuation date to which it belongs. Other dates pass it over. By default, every date."""
    text: Words | None = None
    """Markdown's paragraphs, headings, lists, tables and emphasis. HTML and links stay text."""
    file: Path | None = None
    """A Markdown file in UTF-8, in place of `text`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.text is None) == (self.file is None):
            raise ValueError("give either text or a file")
        return self
