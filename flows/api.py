"""Starting the flow from this process."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Any

from ..tasks.runtime.imports import quick_imports
from .serving import server

if TYPE_CHECKING:
    from ..tasks.runtime.runtime import Progress
    from ..tasks.store.run import Run
    from .config.request import Request
    from .settings_file import Config


def run(
    *inputs: Any,
    as_of: date | str | None = None,
    out: str | PathLike[str] | None = None,
    config: Config = None,
    columns: Mapping[str, str] | None = None,
    grain: str | None = None,
    models: list[str] | tuple[str, ...] | str | None = None,
    tail: str | float | Mapping[str, Any] | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Run:
    """Reserve the inputs, publish the run, and return it as a `Run`.

    Args:
        *inputs: Paths, pandas or Polars frames, Arrow tables, or triangles, runoff's own or
            chainladder's.
        as_of: The valuation date, a month end. By default, the latest in the input.
        out: The store, in which the run gets a new folder. By default, `runs`.
        config: A settings file or a `Settings`. No file is read unless it is named here.
        columns: The header that plays each role, such as `{"paid": "Net Amt"}`.
        grain: The length of the origin periods: `year`, `quarter` or `month`.
        models: The models to fit. By default, the standard set.
        tail: `auto`, `none`, a curve's name, a factor, or the table `[tail]` of the settings. By
            default `auto`, or `none` if `models` is given.
        simulations: Draws for each segment.
        seed: The seed of the draws.
        workers: Processes. The figures are the same for any number.
        **settings: Any other table of the settings file, such as `blend={"diagonals": 3}`.

    Raises:
        Refused: If the input or the settings cannot be used.

    Examples:
        >>> published = runoff.run("ledger.csv", as_of="2023-12-31", models=["mack"], out="trial")
        >>> runoff.open_run("trial").run_id == published.run_id
        True
    """
    from .config.request import make_request

    request = make_request(
        inputs,
        as_of=as_of,
        out=out,
        config=config,
        columns=columns,
        grain=grain,
        models=models,
        tail=tail,
        simulations=simulations,
        seed=seed,
        workers=workers,
        **settings,
    )
    return launch(request)


def launch(request: Request, *, verbose: bool = False, progress: Progress | None = None) -> Run:
    """`progress` is told how far the run is, in place of the progress bar."""
    from .progress import progress_bar, reported_to

    server.boot(request.store)
    with nullcontext(progress) if progress else progress_bar(shown=not verbose) as told:
        with quick_imports():
            from .config.checks import check_request

            check_request(request)
            from ..tasks.publish.secrets import Withheld
            from ..tasks.stages import LAST_STAGE
            from ..tasks.store.run import Run
            from ..tasks.validate.suite import batch_definition
            from .flow import reserving_flow
            from .parameters import flow_parameters

            batch_definition()  # Great Expectations loads while the server boots.

        with (
            server.connected(request.store),
            _prefect_console(shown=verbose),
            reported_to(told),
        ):
            state = reserving_flow(**flow_parameters(request), return_state=True)  # pyrefly: ignore[no-matching-overload]
            if not state.is_crashed():
                server.wait_until_recorded(str(state.state_details.flow_run_id), LAST_STAGE)
            try:
                # Without `_sync`, a notebook's event loop would make this a coroutine.
                return Run(state.result(_sync=True))
            except Withheld as withheld:
                raise Withheld.behind(withheld) from None


@contextmanager
def _prefect_console(*, shown: bool) -> Iterator[None]:
    """Keep Prefect's log off the console. It still goes to the server."""
    from prefect.logging.handlers import PrefectConsoleHandler

    def allow(record: logging.LogRecord) -> bool:
        return shown or record.name.startswith("runoff")

    handlers = [h for h in logging.getLogger().handlers if isinstance(h, PrefectConsoleHandler)]
    for handler in handlers:
        handler.addFilter(allow)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(allow)
