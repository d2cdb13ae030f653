"""Cut the input at the valuation date, and hold every row to the expectation suites."""

from .stage import Validated, validate

__all__ = ["Validated", "validate"]
