"""A stored run in the shapes and words that the page, the workbook and the summary share."""
