"""Finding the block through which alerts are sent."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from prefect.blocks.core import Block
from prefect.settings import get_current_settings
from prefect.utilities.asyncutils import run_coro_as_sync

_DOCUMENTS = """
    select d.id, d.name, t.slug, d.data
    from block_document d join block_type t on t.id = d.block_type_id
"""
_REFERENCES = (
    "select parent_block_document_id, name, reference_block_document_id "
    "from block_document_reference"
)
_KEY = "select value from configuration where key = 'ENCRYPTION_KEY'"

_last_loaded: dict[str, Block] = {}


def load_block(name: str) -> Block:
    """The block `TYPE/NAME` on the server in use, or else in the user's own Prefect database.

    A block that is saved while no server is configured goes there.
    """
    try:
        block = cast(Block, Block.load(name, _sync=True))  # pyrefly: ignore[unexpected-keyword]
    except ValueError:
        if (block := run_coro_as_sync(_in_users_database(name))) is None:
            raise
    _last_loaded[name] = block
    return block


def last_loaded(name: str) -> Block:
    """For saying that the server is gone. Raises `KeyError` if the block was never loaded."""
    return _last_loaded[name]


async def _in_users_database(name: str) -> Block | None:
    """Read directly, since a server would migrate the database to this version of Prefect."""
    from cryptography.fernet import Fernet
    from sqlalchemy import NullPool, make_url, text
    from sqlalchemy.ext.asyncio import create_async_engine

    given = get_current_settings().server.database.connection_url
    url = make_url(given.get_secret_value() if given else "sqlite://")
    if url.get_backend_name() == "sqlite":
        if not (file := Path(url.database or "").absolute()).is_file():
            return None
        url = url.set(database=file.as_uri(), query={"mode": "ro", "uri": "true"})
    async with create_async_engine(url, poolclass=NullPool).connect() as connection:
        documents = {row.id: row for row in await connection.execute(text(_DOCUMENTS))}
        references = (await connection.execute(text(_REFERENCES))).all()
        key = (await connection.execute(text(_KEY))).scalar()
    found = next((row for row in documents.values() if f"{row.slug}/{row.name}" == name), None)
    if found is None:
        return None
    cipher = Fernet(os.environ.get("PREFECT_SERVER_ENCRYPTION_KEY") or _parsed(key)["fernet_key"])

    def fields(document: Any) -> Mapping[str, Any]:
        own = json.loads(cipher.decrypt(document.data.strip('"')))
        inner = {
            field: fields(documents[child])
            for parent, field, child in references
            if parent == document.id
        }
        return own | inner

    return Block.get_block_class_from_key(found.slug).model_validate(fields(found))


def _parsed(value: Any) -> Any:
    """SQLite gives JSON as text."""
    return json.loads(value) if isinstance(value, str) else value
