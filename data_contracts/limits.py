"""Sizes set above real use. Past them, input is refused before anything is allocated."""

FIRST_YEAR, LAST_YEAR = 1900, 2199
ORIGINS = 600
AGES = 600
SEGMENTS = 20_000
CELLS = 50_000_000
"""Origins times ages, summed over segments."""
DRAWS = 1_000_000_000
"""Segments times simulations."""
ROWS = 200_000_000
"""In one file."""
LINE_BYTES = 1_000_000
UNPACKED_BYTES = 30_000_000_000
"""Of a gzip file or a zip archive."""
WORKBOOK_BYTES = 2_000_000_000
"""Unpacked. A workbook is read in memory."""
