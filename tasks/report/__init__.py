"""The page and the workbook, built from a run's tables and manifest alone."""

from pathlib import Path

from .html import write_html
from .workbook import write_workbook

__all__ = ["write_html", "write_reports", "write_workbook"]


def write_reports(run_dir: Path, out_dir: Path | None = None) -> None:
    """Write `report.html` and `report.xlsx` to `out_dir`, by default the run's own folder."""
    write_html(run_dir, out_dir)
    write_workbook(run_dir, out_dir)
