"""`runoff review`: a local page on which selections and picks are made."""
