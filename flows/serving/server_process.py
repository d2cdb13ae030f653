"""A Prefect server on loopback that lives as long as the process that started it.

Run as a module with `temporary|lasting PORT DATABASE`, it prints its port at once, then boots.
Requests that come meanwhile wait in the socket's queue.
"""

import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from .children import wait_for_parent_to_end


def _follow_parent(endings: list[Callable[[], None]]) -> None:
    wait_for_parent_to_end()
    endings[-1]()


def main(kind: str, port: int, database: Path) -> None:
    listener = socket.create_server(("127.0.0.1", port), backlog=512)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # In the environment, which outranks any `.env` or `prefect.toml` in the working folder.
    os.environ |= {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{database}",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true",
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
        "PREFECT_SERVER_UI_API_URL": "/api",
    }

    # Until the database is opened, there is nothing to finish when the parent goes.
    endings: list[Callable[[], None]] = [lambda: os._exit(0)]
    threading.Thread(target=_follow_parent, args=(endings,), daemon=True).start()

    gc.disable()  # Booting makes little garbage, and searching for it takes a fifth of the time.
    import prefect
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    from .gate import Gate

    booting = ExitStack()
    # Migrating a new database takes seconds, so the next book starts from a copy of the first.
    empty = database.parents[1] / f"empty-{prefect.__version__}.db"

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            with booting:
                if (new := not database.exists()) and empty.exists():
                    shutil.copyfile(empty, draft := database.with_suffix(".draft"))
                    draft.replace(database)
                await super().startup(sockets)
                if new and self.started and not empty.exists():
                    _copy_database(database, empty)  # No request has been answered yet.
            gc.freeze()
            gc.enable()

    key = os.environ["PREFECT_SERVER_API_AUTH_STRING"]
    app = Gate(create_app(ephemeral=kind == "temporary"), key)
    server = Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))
    # Two servers must not create or migrate the database at once.
    booting.enter_context(FileLock(database.with_name("boot.lock")))
    endings.append(lambda: setattr(server, "should_exit", True))
    server.run([listener])


def _copy_database(database: Path, target: Path) -> None:
    draft = database.with_suffix(".draft")
    with suppress(OSError, sqlite3.Error):
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(target)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), Path(sys.argv[3]))
    os._exit(0)
