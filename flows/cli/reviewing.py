"""The commands with which an actuary reviews and signs off."""

import json
import os
import shlex
import signal
import sys
import webbrowser
from argparse import Namespace
from contextlib import suppress

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, locate
from ...tasks.publish.secrets import redact
from ...tasks.runtime.imports import quick_imports
from ..config.request import Request
from ..console import printable
from ..settings_file import assigned
from .options import request_from
from .parser import SETTINGS_FILE


def review(options: Namespace) -> None:
    path = options.config or SETTINGS_FILE
    if options.no_config and path.exists():
        raise Refused(f"A review saves to {path}, so it must read it. Name another with --config.")
    if overridden := assigned(options.set).keys() & {"selections", "picks", "commentary"}:
        raise Refused(f"--set {min(overridden)} would hide what a review saves. Put it in {path}.")

    def request() -> Request:
        """The file is made by the first save, and may be edited at any time."""
        exists = path.expanduser().exists()
        return request_from(Namespace(**vars(options) | {"config": path, "no_config": not exists}))

    with quick_imports():
        from ..review.server import listening, opened, server_for

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with listening(options.port) as listener, opened(path, request) as session:
        server, address = server_for(session, listener)
        session.options = _beyond_the_file(options)
        session.start()
        saved = "saved to" if session.file.path.exists() else "saved to a new file,"
        print(printable(f"Selections and picks are {saved} {session.file.path}"))
        print(f"Review at {address}", flush=True)
        print("Ctrl-C ends it. Unsaved work is kept for the next time.", flush=True)
        if not options.no_browser and _has_desktop():
            webbrowser.open(address)
        with suppress(KeyboardInterrupt):
            server.run([listener])


def _beyond_the_file(options: Namespace) -> list[str]:
    """The words of the command that bear on the figures."""
    words = list(options.inputs)
    for name in ("grain", "models", "tail", "simulations", "seed"):
        if (value := getattr(options, name)) is not None:
            words += [f"--{name}", str(value)]
    words += [word for role, header in options.column for word in ("--column", f"{role}={header}")]
    words += [word for setting in options.set for word in ("--set", setting)]
    return [shlex.quote(redact(word)) for word in words]


def _has_desktop() -> bool:
    """Without one, `webbrowser` would take over the terminal with a text browser."""
    shown = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    return bool(shown) and sys.stdout.isatty()


def approve(options: Namespace) -> None:
    from ...tasks.store.store import Store, open_run
    from ..signing import sign

    path, request = locate(options.run), request_from(options)
    if not is_folder(path) and is_folder(inside := request.store / options.run):
        path = inside
    run = open_run(path)
    if run.run_dir.name != run.run_id:
        raise Refused(f"{run.run_dir} is a copy. Approve run {run.run_id} in its store.")
    store, required = Store(run.run_dir.parent), request.settings.signing
    given, found, report = sign(store, run, options.by, options.note, required)
    if options.json:
        about = {"status": "approved", "run_dir": str(run.run_dir), "report": str(report)}
        print(json.dumps(about | given._asdict() | {"standing": found._asdict()}))
        return
    lines = [
        f"{given.by} approved run {run.run_id}, valued at {run.valuation}.",
        *found.lines,
        *(f"  {words}" for words in found.critical),
        f"Its manifest's SHA-256 is {given.manifest_sha256}",
        f"Signed report: {report}",
    ]
    print("\n".join(map(printable, lines)))
