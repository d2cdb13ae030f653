"""What changed since the previous published valuation."""

from .pair import Previous
from .stage import compare

__all__ = ["Previous", "compare"]
