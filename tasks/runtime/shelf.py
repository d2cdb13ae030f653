"""Results that are kept out of memory, and loaded each time that they are needed.

So a run's memory does not grow with its segments, and a result goes from one worker to the next,
or to the cache, without being unpickled on the way.
"""

from __future__ import annotations

import pickle
import threading
import weakref
from abc import ABC, abstractmethod
from collections import UserDict
from collections.abc import Callable, Mapping
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, TypeVar, cast

import pyarrow as pa

Result = TypeVar("Result")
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


class Stored(ABC, Generic[Result]):
    """Stands for a result."""

    key: str | None = None
    """The content key of all that decided it, if that is known."""

    @abstractmethod
    def load(self) -> Result: ...


class Packed(Stored[Result]):
    """When it is pickled it takes its bytes along, so a worker needs no shared disk."""

    def __init__(self, read: Callable[[], bytes], key: str | None) -> None:
        self._read, self.key = read, key

    def load(self) -> Result:
        return unpack(self._read())

    def __reduce__(self) -> tuple[type[Packed[Result]], tuple[Any, ...]]:
        return Packed, (partial(bytes, self._read()), self.key)


class Folded(Generic[Result]):
    """A part of a result. Once pickled, it is unpickled only if it is asked for."""

    def __init__(self, value: Result | None = None, pickled: bytes | None = None) -> None:
        self._value, self._pickled = value, pickled

    def get(self) -> Result:
        if pickled := self._pickled:
            self._value, self._pickled = pickle.loads(pickled), None
        return cast(Result, self._value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Folded, (None, self._pickled or pickle.dumps(self._value, _PROTOCOL))


class Shelf:
    """A temporary file with no name. It goes with the last of its results, or with the process."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock, self._end = threading.Lock(), 0
        weakref.finalize(self, self._file.close)

    def put(self, payload: bytes, key: str | None = None) -> Packed[Any]:
        """`payload` is from `pack`."""
        with self._lock:
            start = self._file.seek(self._end)
            self._file.write(payload)
            self._end += len(payload)
        return Packed(partial(self._read, start, len(payload)), key)

    def _read(self, start: int, size: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


class Shelved(UserDict[str, Result]):
    """Results by name. One that is `Stored` is loaded whenever it is asked for, and not kept."""

    def __init__(self, results: Mapping[str, Result | Stored[Result]] | None = None) -> None:
        self.data: dict[str, Any] = dict(unloaded(results or {}))

    def __getitem__(self, key: str) -> Result:
        return loaded(self.data[key])

    def __repr__(self) -> str:
        return f"Shelved({len(self)} results)"


def unloaded(
    results: Mapping[str, Result | Stored[Result]],
) -> Mapping[str, Result | Stored[Result]]:
    return results.data if isinstance(results, Shelved) else results


def loaded(result: Result | Stored[Result]) -> Result:
    return result.load() if isinstance(result, Stored) else result
