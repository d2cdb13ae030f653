"""The commands that publish."""

from __future__ import annotations

import json
import logging
import os
from argparse import Namespace
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from ...data_contracts.locations import locate
from ..api import launch
from ..console import log_plainly
from ..serving import server
from ..serving.home import Home
from ..serving.own_server import OwnServer
from ..settings_file import assigned
from .options import request_from, settings_file
from .text import amounts, counted

if TYPE_CHECKING:
    from ...data_contracts.settings import Settings
    from ...tasks.store.run import Run


def run(options: Namespace) -> None:
    published = launch(request_from(options), verbose=options.verbose)
    print(json.dumps(_as_json(published), default=str) if options.json else _summary(published))


def demo(options: Namespace) -> None:
    from ..demo import demo_requests

    runs = []
    for title, request in demo_requests(options.out):
        runs.append(launch(request, verbose=options.verbose))
        if not options.json:
            print(f"== {title}\n\n{_summary(runs[-1])}\n", flush=True)
    if options.json:
        _print_several(runs)
    else:
        print(f"The input is in {options.out}. To see your own: runoff check FILE")


def backfill(options: Namespace) -> None:
    from ..backfill import missing_dates

    request = request_from(options)
    dates = missing_dates(request, options.first, options.last, options.every, again=options.again)
    runs = []
    for day in dates:
        try:
            runs.append(published := launch(request.at(day), verbose=options.verbose))
        except Exception:
            message = "The backfill stopped at %s, after publishing %d of %d runs."
            logging.getLogger(__name__).error(message, day, len(runs), len(dates))
            raise
        if not options.json:
            totals = published.manifest["totals"]
            reserve = amounts([totals["paid"]])(totals["reserve"])
            alerts = counted(totals["alerts"], "alert")
            print(f"{day}  reserve {reserve}  {alerts}  {published.run_dir}", flush=True)
    if options.json:
        _print_several(runs)
    elif not dates:
        print("Every date is already published. --again runs them once more.")


def serve(options: Namespace) -> None:
    from ..config.checks import check_request

    config = settings_file(options)
    port = None if options.port is None else {"port": options.port}
    request = request_from(options, schedule=port)
    check_request(request)
    parameters = {
        "inputs": [str(locate(path)) for path in options.inputs] or None,
        "config": config and str(config.absolute()),
        "out": str(request.store) if options.out or not config else None,
        "settings": _as_read(assigned(options.set), request.settings) or None,
    }
    if not options.verbose:
        # For the runs' processes too. Their whole log still goes to the server.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    log_plainly(timed=True)
    server.find_a_prefect_home()
    home = Home.of(request.store)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        stack.enter_context(home.serving(options.name))
        own = None
        if not server.configured_url():
            own = OwnServer(home, lasting=True, port=request.settings.schedule.port)
            stack.callback(own.stop)
        from ..serving import schedules

        schedules.serve(request, parameters, options.name, own, lambda s: print(s, flush=True))


def _as_read(given: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The settings that were `given`, with their paths made absolute."""

    def pick(names: Any, read: Any) -> Any:
        if not (isinstance(names, dict) and isinstance(read, dict)):
            return read
        return {name: pick(inner, read.get(name, inner)) for name, inner in names.items()}

    return pick(given, settings.model_dump(mode="json", by_alias=True))


def _summary(published: Run) -> str:
    from .summary import summary

    return summary(published)


def _as_json(published: Run) -> dict[str, Any]:
    return {
        "status": "published",
        **published.headline,
        **published.manifest["cache"],
        "report": str(published.run_dir / "report.html"),
    }


def _print_several(runs: list[Run]) -> None:
    last = str(runs[-1].run_dir) if runs else None
    print(json.dumps({"status": "published", "run_dir": last, "runs": [*map(_as_json, runs)]}))
