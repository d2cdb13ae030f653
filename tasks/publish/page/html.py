"""`report.html`: one file that holds its own data, styles and scripts."""

from pathlib import Path

from jinja2 import Environment, StrictUndefined

from ..report.basis import coverage, stated_basis
from ..report.record import Record
from ..report.rows import decimals
from .content import overview, parcels

_STYLES = ("layout", "parts", "tables", "media")
KIT = (
    "format",
    "rows",
    "elements",
    "tables",
    "grids",
    "charts",
    "link_ratios",
    "ultimates",
    "ranges",
)
"""The files of `page/kit/`. They draw from their arguments alone, so any page can load them."""
_SECTIONS = (
    "data",
    "attention",
    "summary",
    "segments",
    "origins",
    "picks",
    "book",
    "changes",
    "models",
    "weights",
    "triangles",
    "development",
    "diagnostics",
    "judgement",
    "residuals",
    "fits",
    "risk",
    "claims",
    "quality",
    "basis",
)
"""The files of `page/` that draw a run, once `openRun` has been given it."""


def styles() -> str:
    return "".join(_text(f"{name}.css") for name in _STYLES)


def libraries() -> str:
    """A script that defines `Plot` and `fflate`, with their licences."""
    return f"/*\n{_text('vendor/LICENSES.txt')}\n*/\n{_text('vendor/libraries.min.js')}"


def scripts(*, sections: bool = True) -> str:
    """Definitions in one scope, which touch no page until they are called."""
    names = [*(f"kit/{name}" for name in KIT), *_SECTIONS * sections]
    return "\n".join(_text(f"{name}.js") for name in names)


def write_html(run_dir: Path, out_dir: Path | None = None) -> None:
    record = Record(run_dir)
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text("report.html")).generate(
        title=record.title,
        basis=stated_basis(record),
        covers=coverage(record)[None],
        summary=record.summary,
        decimals=decimals,
        overview=overview(record),
        parcels=parcels(record),
        styles=styles(),
        libraries=libraries(),
        scripts=f"{scripts()}\n{_text('main.js')}",
    )
    path = record.destination(out_dir, "report.html")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def _text(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")
