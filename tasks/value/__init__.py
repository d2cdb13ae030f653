"""The valuation of each segment, the figures that follow from it, and the portfolio."""
