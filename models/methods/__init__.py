"""The methods of everyday practice. Each gives ultimates by origin, without a range."""

from .registry import METHODS, Method, paid_pattern, ultimates_by_method

__all__ = ["METHODS", "Method", "paid_pattern", "ultimates_by_method"]
