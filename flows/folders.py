"""Folders that a command writes to, outside the store."""

import tempfile
from contextlib import AbstractContextManager
from pathlib import Path

from ..data_contracts.errors import Refused
from ..tasks.store.files import scratch
from ..tasks.store.run import enclosing_run


def working_folder() -> AbstractContextManager[Path]:
    return scratch(Path(tempfile.gettempdir()), "runoff-work-")


def outside_runs(folder: Path) -> Path:
    """Make a folder to write to. A published run never changes, so it is not in one."""
    if inside := enclosing_run(folder):
        raise Refused(f"{inside} is a published run, which never changes. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise Refused(f"--out {folder} is not a folder.") from None
    return folder
