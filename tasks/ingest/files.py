"""Which files an input means."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from ...data_contracts.errors import Refused

SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".pq", ".xlsx", ".xlsm", ".xls")


def resolve_files(inputs: Iterable[object]) -> list[Path]:
    """The files that exist now, each once, with folders and globs expanded and frames passed over.

    A folder means the data files directly in it.
    """
    found = (path for item in inputs if isinstance(item, str | Path) for path in expand(item))
    return sorted({path.resolve(): path for path in found}.values())


def expand(item: str | Path) -> list[Path]:
    if "://" in str(item):
        raise Refused(
            "an input cannot be a URL; to read a database, give a .sql file that holds the query "
            "and set input.database"
        )
    path = Path(item).expanduser().absolute()
    if path.is_file():
        return [path]
    if path.is_dir():
        found = (child for child in path.iterdir() if child.suffix.lower() in SUFFIXES)
    else:
        pattern = Path(item).expanduser()
        found = map(Path, glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    # Hidden files and Excel's lock files are never data.
    return [p.absolute() for p in found if p.is_file() and not p.name.startswith((".", "~$"))]


def short_names(paths: list[Path]) -> list[str]:
    """File names, with as much of the folder as it takes to tell them apart."""
    if len({path.name for path in paths}) == len(paths):
        return [path.name for path in paths]
    root = os.path.commonpath(paths)
    return [path.relative_to(root).as_posix() for path in paths]
