"""Which code made a figure."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "duckdb", "great-expectations", "prefect")
_ROOT = Path(__file__).parents[2]


def versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in ("runoff", *_LIBRARIES)}
    return installed | {"python": platform.python_version(), "code": code_version()}


@cache
def code_version() -> str:
    """A hash of the source below the flows, and of the numerical libraries' versions."""
    digest = hashlib.sha256()
    for name in ("numpy", "scipy"):
        digest.update(metadata.version(name).encode())
    for folder in ("data_contracts", "models", "tasks"):
        for path in sorted((_ROOT / folder).rglob("*")):
            if path.suffix in (".py", ".json", ".sql", ".toml"):
                digest.update(path.relative_to(_ROOT).as_posix().encode())
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
