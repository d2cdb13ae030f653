"""Results that are kept out of memory, and loaded each time that they are needed.

So a run's memory does not grow with its segments, and a result goes from one worker to the next,
or to the cache, without being unpickled on the way. Other packages see an ordinary `Mapping`:
`merged` and `only` rearrange one without loading it, and `dict(...)` loads all of it.
"""

from __future__ import annotations

import pickle
import threading
import weakref
from collections import UserDict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

Result = TypeVar("Result")
Join = Callable[[Iterator[Any]], Any]
_IN_MEMORY_BYTES = 2**23
_SIZE_BYTES = 8
_PROTOCOL = 4
"""The next is slower to load small arrays."""


def pack(value: object) -> bytes:
    """A compressed pickle."""
    plain = pickle.dumps(value, _PROTOCOL)
    return len(plain).to_bytes(_SIZE_BYTES) + pa.compress(plain, "lz4", asbytes=True)


def unpack(payload: bytes) -> Any:
    size = int.from_bytes(payload[:_SIZE_BYTES])
    return pickle.loads(pa.decompress(payload[_SIZE_BYTES:], size, "lz4", asbytes=True))


class Shelf:
    """A temporary file with no name. It goes with the last of its results, or with the process."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock, self._end = threading.Lock(), 0
        weakref.finalize(self, self._file.close)

    def hold(self, payloads: Mapping[str, bytes], key: str | None = None) -> Mapping[str, Any]:
        """Results from `pack`. `key` is the content key of all that decided them, if known."""
        return _Shelved({name: _Place((self._put(one),), key) for name, one in payloads.items()})

    def hold_pieces(
        self, pieces: Iterable[tuple[str, bytes]], joins: Mapping[str, Join]
    ) -> Mapping[str, Any]:
        """A result for each of `joins`, which makes it from the packed pieces of its name."""
        reads: dict[str, list[Callable[[], bytes]]] = {name: [] for name in joins}
        for name, piece in pieces:
            reads[name].append(self._put(piece))
        return _Shelved({name: _Place(tuple(reads[name]), None, joins[name]) for name in joins})

    def _put(self, payload: bytes) -> Callable[[], bytes]:
        with self._lock:
            start = self._file.seek(self._end)
            self._file.write(payload)
            self._end += len(payload)
        return partial(self._read, start, len(payload))

    def _read(self, start: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class _Place(NamedTuple):
    """Where a result's pieces are. Most results are in one piece."""

    reads: tuple[Callable[[], bytes], ...]
    key: str | None
    join: Join = next

    def __reduce__(self) -> tuple[Any, ...]:
        """It takes its bytes along, so a worker needs no shared disk."""
        return _Place, (tuple(partial(bytes, read()) for read in self.reads), self.key, self.join)


class _Shelved(UserDict[str, Any]):
    """Results by name. One that has a `_Place` is loaded whenever it is asked for, and not kept."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self.data = dict(entries)

    def __getitem__(self, key: str) -> Any:
        entry, pieces = self.data[key], pieces_of(self, key)
        return entry if pieces is None else entry.join(pieces)

    def __repr__(self) -> str:
        return f"<{len(self)} results>"


def _entries(results: Mapping[str, Any]) -> Mapping[str, Any]:
    return results.data if isinstance(results, _Shelved) else results


def merged(*results: Mapping[str, Result]) -> Mapping[str, Result]:
    """Where several have a name, the last holds."""
    return _Shelved({name: one for own in results for name, one in _entries(own).items()})


def only(results: Mapping[str, Result], names: Iterable[str]) -> Mapping[str, Result]:
    """Those of `names` that it has, in their order."""
    return renamed(results, {name: name for name in names if name in results})


def renamed(results: Mapping[str, Result], names: Mapping[str, str]) -> Mapping[str, Result]:
    """`names` gives the new name of each result that is kept."""
    return _Shelved({new: _entries(results)[old] for old, new in names.items()})


def pieces_of(results: Mapping[str, Any], name: str) -> Iterator[Any] | None:
    """A result's pieces, loaded one at a time. None if it is not on a shelf."""
    entry = _entries(results)[name]
    return (unpack(read()) for read in entry.reads) if isinstance(entry, _Place) else None


def by_key(results: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """Its items, with a shelved result's content key in its place, where it has one."""
    for name, entry in _entries(results).items():
        yield name, (entry.key or entry) if isinstance(entry, _Place) else entry
