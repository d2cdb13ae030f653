"""Working something out once for a triangle or a history, however many models ask for it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Work = TypeVar("Work", bound=Callable[..., Any])


def shared(work: Work) -> Work:
    """Keeps a function's results for as long as its first argument lives, which must not change.

    Every caller gets the same object, so none may alter it. It must not hold that argument.
    """
    known: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(work)
    def once(data: Any, *arguments: Any, **named: Any) -> Any:
        if data is None:
            return work(data, *arguments, **named)
        results, key = known.setdefault(data, {}), (arguments, *named.items())
        if key not in results:
            results[key] = work(data, *arguments, **named)
        return results[key]

    return cast(Work, once)
