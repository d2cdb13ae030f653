"""From bytes to cells: text, workbooks, Parquet, frames and queries."""
