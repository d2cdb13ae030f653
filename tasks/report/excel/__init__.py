"""What the workbook holds: lists with one row of headings, and exhibits laid out to be read."""
