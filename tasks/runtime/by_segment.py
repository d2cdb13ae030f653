"""The form in which a stage hands on its results."""

from collections import UserDict
from typing import TypeVar

Result = TypeVar("Result")


class BySegment(UserDict[str, Result]):
    """Results by segment name. Prefect would search a plain `dict` item by item; not so this."""

    def __repr__(self) -> str:
        return f"BySegment({len(self)} segments)"
