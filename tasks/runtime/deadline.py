"""Giving up on work that may block for ever, as on a lock or a lost network drive."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")


class Overdue(TimeoutError):
    """It has had all the time that it was allowed, so it is not tried again at once."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """Do `work` in a thread, which is left behind if it is overdue and never delays the exit."""
    result = Future[T]()

    def attempt() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=copy_context().run, args=(attempt,), daemon=True).start()
    if not wait([result], seconds).done:
        raise Overdue(f"there was no answer in {seconds:g} seconds")
    return result.result()
