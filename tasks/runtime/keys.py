"""Naming a piece of work by all that goes into it, and by the version of the code."""

import hashlib
from collections.abc import Mapping, Set
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...models.core.sharing import shared
from .shelf import by_key
from .version import code_version

INCIDENTAL = {"incidental": True}
"""The metadata of a dataclass's field that decides nothing, and so is left out of keys."""
_SPELLED_OUT = (str, float, int, type(None), date, np.generic, PurePath, bytes)
"""Their `repr` is exact."""


class Unkeyed(TypeError):
    """Not all of a value's content can be seen, so work that rests on it must not be cached."""


def content_key(*inputs: object) -> str:
    return _digest(repr((code_version(), _content(inputs, {}))).encode())


def _content(value: Any, seen: dict[int, tuple[object, object]]) -> object:
    """As nested lists of values that are spelled out. `seen` saves reading one array twice."""
    if isinstance(value, _SPELLED_OUT):
        return value
    if isinstance(value, np.ndarray):
        if id(value) not in seen:
            # The array is held, so that no other can take its id.
            seen[id(value)] = value, [value.dtype.str, value.shape, _digest(_bytes_of(value))]
        return seen[id(value)][1]
    if is_dataclass(value) and _is_fixed(value):
        return [_fixed_digest(value)]
    return _by_parts(value, seen)


def _is_fixed(value: Any) -> bool:
    """Whether it is frozen and goes by its identity, as triangles and claim histories do."""
    options = value.__dataclass_params__
    return options.frozen and not options.eq


@shared
def _fixed_digest(value: Any) -> str:
    """Every stage's key holds the same triangles, whose claims take seconds to read."""
    return _digest(repr(_by_parts(value, {})).encode())


def _by_parts(value: Any, seen: dict[int, tuple[object, object]]) -> object:
    return [type(value).__qualname__, *(_content(part, seen) for part in _parts(value))]


def _parts(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, Mapping):
        return [part for pair in by_key(value) for part in pair]
    if is_dataclass(value):
        return [getattr(value, f.name) for f in fields(value) if f.metadata != INCIDENTAL]
    if isinstance(value, BaseModel):
        return [getattr(value, name) for name in type(value).model_fields]
    if isinstance(value, Set):
        return sorted(value, key=repr)
    if isinstance(value, Exception):
        return value.args
    raise Unkeyed(f"A {type(value).__qualname__} has no content key.")


def _bytes_of(array: np.ndarray) -> bytes:
    return repr(array.tolist()).encode() if array.dtype == object else array.tobytes()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
