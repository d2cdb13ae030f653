"""Reading a published run."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_file, is_local, locate, read_bytes
from .erasure import erasure_of
from .files import read_table, sha256

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
"""Raised when a reader of the last version would misread a run; not for new tables or columns."""
MANIFEST = "manifest.json"
MANIFEST_HASH = "manifest.sha256"
_RUN_ID = re.compile(r"(\d{4}-\d\d-\d\d)_\d{8}T\d{6}Z_[0-9a-f]{4}")


class Damaged(Refused):
    """The folder is a published run, but its manifest cannot be read."""

    def __init__(self, run_dir: Path, cause: str) -> None:
        super().__init__(f"{run_dir / MANIFEST} is {cause}")
        self.run_dir = run_dir


class Tables(Mapping[str, pa.Table]):
    """A run's tables by name, each read when it is first asked for."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        self._folder, self._names = folder, names
        self._read: dict[str, pa.Table] = {}

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._names:
            raise KeyError(f"There is no table {name!r}. The tables: {', '.join(self._names)}.")
        if name not in self._read:
            self._read[name] = read_table(self._folder / f"{name}.parquet")
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Run:
    """A published run: its folder, its manifest and its tables.

    Attributes:
        run_dir: Its folder. In object storage it is a `UPath`, which has the methods of a `Path`.
        run_id: The folder's name.
        valuation: The valuation date.
        manifest: Its inputs, settings, versions and totals.
        tables: Each table by name, in Arrow.
    """

    def __init__(self, run_dir: str | PathLike[str]) -> None:
        self.run_dir = locate(run_dir)
        path = self.run_dir / MANIFEST
        try:
            self.manifest: dict[str, Any] = json.loads(read_bytes(path))
            if (found := self.manifest["format_version"]) > FORMAT_VERSION:
                raise Refused(
                    f"{self.run_dir} is in format {found}, and this version of runoff reads up to "
                    f"format {FORMAT_VERSION}. Upgrade runoff to open it."
                )
            self.run_id: str = self.manifest["run_id"]
            self.valuation = date.fromisoformat(self.manifest["valuation"])
            self.created: str = self.manifest["created"]
            self.tables = Tables(self.run_dir, list(self.manifest["tables"]))
        except Refused:
            raise
        except (FileNotFoundError, NotADirectoryError):
            if (self.run_dir / MANIFEST_HASH).exists():
                raise Damaged(self.run_dir, "missing.") from None
            raise Refused(f"{self.run_dir} is not a published run: it has no {MANIFEST}.") from None
        except (ValueError, KeyError, TypeError) as error:
            raise Damaged(self.run_dir, f"damaged: {type(error).__name__}: {error}") from None

    @property
    def headline(self) -> dict[str, Any]:
        """Where the run is, what it follows, and its totals."""
        names = ("run_id", "valuation", "created", "previous_run", "supersedes")
        about = {name: self.manifest[name] for name in names}
        totals = self.manifest["totals"] | {"ultimate": self.manifest["totals"].get("ultimate")}
        return {"run_dir": str(self.run_dir), **about, **totals}

    def table(self, name: str) -> pd.DataFrame:
        """A published table, such as `reserves`, as a pandas frame."""
        return self.tables[name].to_pandas()

    def changes(self, ending: str = "") -> list[str]:
        """A sentence for each file that is not as published or erased, of those that end so."""
        own_hash = self.run_dir / MANIFEST_HASH
        if not is_file(own_hash):
            return [f"{MANIFEST_HASH} is missing."]
        files = self.manifest.get("files", {})
        expected = {name: files[name]["sha256"] for name in files if name.endswith(ending)}
        expected[MANIFEST] = own_hash.read_text("utf-8", errors="replace").partition(" ")[0]
        erased = erasure.files if (erasure := erasure_of(self.run_dir)) else {}
        found = []
        for name, digest in expected.items():
            try:
                if (now := hash_of(self.run_dir / name)) not in (digest, erased.get(name, digest)):
                    state = "has changed since it was published" if now else "is missing"
                    found.append(f"{name} {state}.")
            except PermissionError:
                found.append(f"{name} cannot be read: access is denied.")
        return found

    def plot_range(self, segment: str | None = None, ax: Axes | None = None) -> Axes:
        """Plot the draws of the published reserve, with its best estimate and 90% range.

        Args:
            segment: By default the only one, or else the portfolio.
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
        """
        from . import views

        return views.plot_range(self, segment, ax)

    def plot_development(self, segment: str | None = None, ax: Axes | None = None) -> Axes:
        """Plot the cumulative paid of the latest twelve origins, and its forecast.

        Args:
            segment: Needed if there are several.
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
        """
        from . import views

        return views.plot_development(self, segment, ax)

    def __repr__(self) -> str:
        from . import views

        try:
            return views.printout(self).text()
        except (OSError, KeyError, ValueError):  # A run whose files are damaged must still print.
            return f"Run({str(self.run_dir)!r})"

    def _repr_html_(self) -> str:
        from . import views

        return views.printout(self).html()


def hash_of(path: Path) -> str | None:
    """Of a run's file; None if it is not there."""
    try:
        return sha256(path) if is_local(path) else hashlib.sha256(read_bytes(path)).hexdigest()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None
    except PermissionError:
        if is_file(path):  # S3 can give the same answer for an object that is not there.
            raise
        return None


def valuation_in(name: str) -> date | None:
    """The valuation date with which a run's id starts; None if `name` is no run's id."""
    found = _RUN_ID.fullmatch(name)
    return date.fromisoformat(found[1]) if found else None


def enclosing_run(path: Path) -> Path | None:
    """The published run that a path is, or is in."""
    path = path.resolve()
    # A bucket's policy may forbid asking about what is above the store.
    above = (parent for parent in path.parents if is_local(path) or valuation_in(parent.name))
    return next((p for p in (path, *above) if is_file(p / MANIFEST_HASH)), None)
