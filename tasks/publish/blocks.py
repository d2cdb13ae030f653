"""Finding the block through which alerts are sent.

Run as a module with a block's name, it prints that block from the database that Prefect's settings
name. It asks Prefect's REST API, inside its own process, so it opens no port.
"""

import asyncio
import base64
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import cast

from prefect.blocks.core import Block
from prefect.settings import get_current_settings

_READ_SECONDS = 300
_last_loaded: dict[str, Block] = {}


def load_block(name: str) -> Block:
    """The block `TYPE/NAME` on the server in use, or else in the user's own Prefect database.

    A block that is saved while no server is configured goes there.
    """
    try:
        block = cast(Block, Block.load(name, _sync=True))  # pyrefly: ignore[unexpected-keyword]
    except ValueError:
        if (block := _in_users_database(name)) is None:
            raise
    _last_loaded[name] = block
    return block


def last_loaded(name: str) -> Block:
    """For saying that the server is gone. Raises `KeyError` if the block was never loaded."""
    return _last_loaded[name]


def _in_users_database(name: str) -> Block | None:
    from sqlalchemy import make_url

    if not (given := get_current_settings().server.database.connection_url):
        return None
    url = make_url(given.get_secret_value())
    if url.get_backend_name() != "sqlite":
        return _read(name, given.get_secret_value())
    if not (file := Path(url.database or "").absolute()).is_file():
        return None
    journal = file.with_name(f"{file.name}-wal")
    written = (path.stat() for path in (file, journal) if path.exists())
    changed = max((status.st_mtime_ns for status in written if status.st_size), default=0)
    return _read_from_copy(name, file, changed)


@lru_cache(maxsize=1)
def _read_from_copy(name: str, file: Path, changed: object) -> Block | None:
    """A copy may be migrated to this version of Prefect, which the user's own must never be."""
    with tempfile.TemporaryDirectory(prefix="runoff-block-") as folder:
        copy = Path(folder, "prefect.db")
        with (
            closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)) as source,
            closing(sqlite3.connect(copy)) as target,
        ):
            source.backup(target)
        url = f"sqlite+aiosqlite:///{copy}"
        try:
            return _read(name, url)
        except subprocess.CalledProcessError:
            return _read(name, url, "migrate")


def _read(name: str, database: str, *how: str) -> Block | None:
    ours = {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
        "PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "false",
    }
    users = {key: v for key, v in os.environ.items() if not key.endswith("CONNECTION_URL")}
    command = [sys.executable, "-P", "-m", __name__, name, *how]
    said = subprocess.run(
        command, env=users | ours, capture_output=True, check=True, timeout=_READ_SECONDS
    )
    if (fields := json.loads(said.stdout.splitlines()[-1])) is None:
        return None
    return Block.get_block_class_from_key(name.partition("/")[0]).model_validate(fields)


async def _fields(name: str, *, migrate: bool) -> object:
    """The server migrates its database as it starts up, so it is otherwise not started up."""
    from httpx import ASGITransport, AsyncClient, codes
    from prefect.server.api.server import create_app

    app, (kind, _, document) = create_app(ephemeral=True), name.partition("/")
    key = get_current_settings().server.api.auth_string
    password = base64.b64encode(key.get_secret_value().encode()).decode() if key else None
    async with (
        app.router.lifespan_context(app) if migrate else nullcontext(),
        AsyncClient(transport=ASGITransport(app), base_url="http://127.0.0.1/api") as client,
    ):
        answer = await client.get(
            f"/block_types/slug/{kind}/block_documents/name/{document}",
            params={"include_secrets": True},
            headers={"Authorization": f"Basic {password}"} if password else {},
        )
    return (
        None if answer.status_code == codes.NOT_FOUND else answer.raise_for_status().json()["data"]
    )


if __name__ == "__main__":
    print(json.dumps(asyncio.run(_fields(sys.argv[1], migrate="migrate" in sys.argv[2:]))))
    sys.stdout.flush()
    os._exit(0)  # The database's threads would keep it waiting.
