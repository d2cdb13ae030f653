"""What the user says the figures are. It heads every exhibit, and changes no figure."""

from pydantic import PositiveInt

from .section import Section, Words


class ReportSettings(Section):
    purpose: Words | None = None
    """What the figures are for, such as `Year-end statutory accounts`."""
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
