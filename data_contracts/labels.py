"""What readers call a period."""

PERIODS = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}
"""By their length in months."""
