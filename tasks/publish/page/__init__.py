"""`report.html`: its data, styles and scripts."""
