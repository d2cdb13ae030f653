"""Which files an input means."""

import glob
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ....data_contracts.locations import (
    is_file,
    is_folder,
    is_local,
    locate,
    matching_objects,
    reaching,
)

SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".gz", ".zip", ".parquet", ".pq"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
)


def resolve_files(inputs: Iterable[object]) -> list[Path]:
    """The files that exist now, each once, with folders and globs expanded and frames passed over.

    A folder means the data files directly in it.
    """
    found = (path for item in inputs if isinstance(item, str | Path) for path in expand(item))
    once = {path.resolve() if is_local(path) else path: path for path in found}
    return sorted(once.values(), key=lambda path: (not is_local(path), path.parts))


def expand(item: str | Path) -> list[Path]:
    path = locate(item)
    if is_folder(path):
        found = (child for child in path.iterdir() if child.suffix.lower() in SUFFIXES)
    elif is_file(path):
        return [path]
    elif is_local(path):
        pattern = Path(item).expanduser()
        found = map(Path, glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    else:
        found = matching_objects(path)
    return [path.absolute() for path in found if _may_be_data(path)]


def passed_over(inputs: Iterable[object]) -> list[str]:
    """The names of the files in folders that are left out, as their endings are not known."""
    places = (locate(item) for item in inputs if isinstance(item, str | Path))
    files = (child for place in places if is_folder(place) for child in place.iterdir())
    return sorted(f.name for f in files if f.suffix.lower() not in SUFFIXES and _may_be_data(f))


def _may_be_data(path: Path) -> bool:
    """Hidden files and Excel's lock files never are."""
    return not path.name.startswith((".", "~$")) and is_file(path)


def local_copy(path: Path, workdir: Path) -> Path:
    """The file itself, or a download of it if it is in object storage."""
    if is_local(path):
        return path
    copy = Path(tempfile.mkdtemp(dir=workdir), f"input{path.suffix}")
    with reaching(path), path.open("rb") as reader, copy.open("wb") as writer:
        shutil.copyfileobj(reader, writer)
    return copy


def short_names(paths: list[Path]) -> list[str]:
    """File names, with as much of the folder as it takes to tell them apart."""
    if len({path.name for path in paths}) == len(paths):
        return [path.name for path in paths]
    levels = zip(*(path.parts for path in paths), strict=False)
    shared = next((depth for depth, names in enumerate(levels) if len(set(names)) > 1), 0)
    return [Path(*path.parts[shared:]).as_posix() for path in paths]
