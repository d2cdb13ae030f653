"""Risk measures, discounting, aggregation and one-year risk, from draws of future payments."""
