"""A Prefect server on loopback that lives as long as the process that started it.

Run as a module with `temporary|lasting PORT`, it prints its port at once, then boots.
Requests that come meanwhile wait in the socket's queue.
"""

import gc
import os
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any


def _follow_parent(endings: list[Callable[[], None]]) -> None:
    """The parent holds our standard input open, so its end is seen even if it is killed."""
    while os.read(sys.stdin.fileno(), 1):
        pass
    endings[-1]()


def main(kind: str, port: int) -> None:
    listener = socket.create_server(("127.0.0.1", port), backlog=512)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.environ.setdefault("PREFECT_SERVER_UI_API_URL", "/api")

    # Until the database is opened, there is nothing to finish when the parent goes.
    endings: list[Callable[[], None]] = [lambda: os._exit(0)]
    threading.Thread(target=_follow_parent, args=(endings,), daemon=True).start()

    gc.disable()  # Booting makes little garbage, and searching for it takes a fifth of the time.
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url:
        return  # A profile names a server, as the parent is about to find.

    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    booting = ExitStack()

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            with booting:
                await super().startup(sockets)
            gc.freeze()
            gc.enable()

    app = create_app(ephemeral=kind == "temporary")
    server = Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))
    # Two servers must not create or migrate the database at once.
    booting.enter_context(FileLock(settings.home / "runoff-boot.lock"))
    endings.append(lambda: setattr(server, "should_exit", True))
    server.run([listener])


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
    os._exit(0)
