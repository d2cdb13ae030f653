"""`report.html`: one file that holds its own data, styles and scripts."""

from pathlib import Path

from jinja2 import Environment, StrictUndefined

from .content import overview, parcels
from .record import Record, decimals

_STYLES = ("layout", "parts", "tables", "media")
_SCRIPTS = (
    "format",
    "elements",
    "tables",
    "data",
    "charts",
    "attention",
    "summary",
    "segments",
    "origins",
    "changes",
    "models",
    "triangles",
    "development",
    "judgement",
    "residuals",
    "fits",
    "risk",
    "claims",
    "quality",
    "basis",
    "main",
)
"""The files of `page/`, which are joined in this order and share one scope."""


def write_html(run_dir: Path, out_dir: Path | None = None) -> None:
    record = Record(run_dir)
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text("page/report.html")).render(
        valuation=f"{record.valuation.day} {record.valuation:%B %Y}",
        summary=record.summary,
        decimals=decimals,
        overview=overview(record),
        parcels=parcels(record),
        styles="".join(_text(f"page/{name}.css") for name in _STYLES),
        licences=_text("vendor/LICENSES.txt"),
        libraries=_text("vendor/libraries.min.js"),
        scripts="\n".join(_text(f"page/{name}.js") for name in _SCRIPTS),
    )
    record.destination(out_dir, "report.html").write_text(page, encoding="utf-8", newline="\n")


def _text(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
