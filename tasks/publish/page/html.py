"""`report.html`: one file that holds its own data, styles and scripts."""

import json
import re
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, StrictUndefined

from ..report.basis import coverage, stated_basis
from ..report.headline import rolling
from ..report.record import Record
from ..report.rows import decimals
from ..report.signing import status
from .content import overview, parcels

_FOLDER = Path(__file__).resolve().parent
_ROOT = _FOLDER.parents[2]
_IMPORT = re.compile(r'from "(\.[\w./]+\.js)"')
_PLAIN = " !$&'()*+,/:;=>?@[]^`{|}"
"""What needs no escape in an address, within JSON, within a script element."""
_STYLES = ("layout", "parts", "tables", "media")


def styles() -> str:
    return "".join(_text(f"{name}.css") for name in _STYLES)


def libraries() -> str:
    """A script that defines `Plot` and `fflate`, with their licences."""
    return f"/*\n{_text('vendor/LICENSES.txt')}\n*/\n{_text('vendor/libraries.min.js')}"


def scripts(main: Path, nonce: str = "") -> str:
    """Elements that run a JavaScript module, and carry every module that it imports.

    The page is one file, so an import map gives each module as a `data:` address.
    """
    modules: dict[str, str] = {}

    def carried(path: Path) -> str:
        def imported(found: re.Match[str]) -> str:
            return f'from "{carried((path.parent / found[1]).resolve())}"'

        if (name := f"runoff/{path.relative_to(_ROOT).as_posix()}") not in modules:
            modules[name] = ""  # Modules may import each other.
            code = _IMPORT.sub(imported, path.read_text(encoding="utf-8"))
            encoded = quote(f"{code}//# sourceURL={name}", safe=_PLAIN)
            modules[name] = f"data:text/javascript;charset=utf-8,{encoded}"
        return name

    first, trusted = carried(main.resolve()), f' nonce="{nonce}"' * bool(nonce)
    return (
        f'<script type="importmap"{trusted}>{json.dumps({"imports": modules})}</script>\n'
        f'<script type="module"{trusted}>import "{first}";</script>'
    )


def write_html(run_dir: Path, out_dir: Path | None = None) -> None:
    record = Record(run_dir)
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.from_string(_text("report.html")).generate(
        title=record.title,
        status=status(record),
        rolled=rolling(record) or "",
        basis=stated_basis(record),
        covers=coverage(record)[None],
        summary=record.summary,
        decimals=decimals,
        overview=overview(record),
        parcels=parcels(record),
        styles=styles(),
        libraries=libraries(),
        scripts=scripts(_FOLDER / "main.js"),
    )
    path = record.destination(out_dir, "report.html")
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(page)


def _text(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")
