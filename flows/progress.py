"""A progress bar on a terminal's standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Progress = Callable[[str, float], None]
current_progress: ContextVar[Progress] = ContextVar("progress", default=lambda stage, done: None)
"""How a flow that was started from this process reaches its caller's bar."""

# Where on the bar each stage starts and ends.
_STAGES = {
    "ingest": ("Reading", 5, 8),
    "validate": ("Validating", 8, 11),
    "triangles": ("Building triangles", 11, 15),
    "fit": ("Fitting", 15, 75),
    "weigh": ("Weighing", 75, 77),
    "blend": ("Blending", 77, 87),
    "tabulate": ("Building tables", 87, 91),
    "compare": ("Comparing", 91, 91),
    "refit": ("Comparing", 91, 94),
    "write": ("Writing", 94, 95),
    "report": ("Writing the reports", 95, 99),
    "publish": ("Publishing", 99, 100),
}


def position(stage: str, done: float) -> tuple[str, float] | None:
    """A stage in words, and the percentage of the whole run that is done."""
    if stage not in _STAGES:
        return None
    words, start, end = _STAGES[stage]
    return words, start + done * (end - start)


@contextmanager
def reported_to(progress: Progress) -> Iterator[None]:
    token = current_progress.set(progress)
    try:
        yield
    finally:
        current_progress.reset(token)


@contextmanager
def progress_bar(*, shown: bool = True) -> Iterator[Progress]:
    """Yields a function to tell of a stage and the share of it that is done."""
    if not (shown and sys.stderr.isatty()):
        yield lambda stage, done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), "{task.description:<19}", BarColumn(), TimeElapsedColumn())
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=100)

        def tell(stage: str, done: float) -> None:
            if found := position(stage, done):
                bar.update(task, description=found[0], completed=found[1])

        yield tell
