"""Results kept between runs, by the content of their inputs and the version of the code.

An entry is a pickle, and loading a pickle runs code. So each is signed with a key that only this
user holds, and one that is damaged, or was written by anyone else, is a miss.
"""

import hashlib
import hmac
import logging
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from .keys import Unkeyed, content_key
from .shelf import pack, unpack

logger = logging.getLogger(__name__)
_KEY_BYTES = _SIGNATURE_BYTES = 32


class Cache:
    """Trouble with the cache costs time, but never stops a run. With no size, it is off."""

    def __init__(self, store: Path = Path(), megabytes: float = 0) -> None:
        self._limit = megabytes * 1e6
        self._secret = _signing_key() if megabytes else None
        owner = hashlib.sha256(self._secret or b"").hexdigest()[:12]
        self._folder = store / f".cache-{owner}"

    @property
    def is_on(self) -> bool:
        return self._secret is not None

    def key(self, *inputs: object) -> str | None:
        """None if what rests on them is not to be cached."""
        try:
            return content_key(*inputs) if self.is_on else None
        except Unkeyed as error:
            logger.debug("Not cached: %s", error)
            return None

    def get(self, key: str) -> bytes | None:
        if self._secret is None:
            return None
        path = self._folder / key
        with suppress(OSError):
            entry = path.read_bytes()
            signature, payload = entry[:_SIGNATURE_BYTES], entry[_SIGNATURE_BYTES:]
            if hmac.compare_digest(signature, _sign(self._secret, key, payload)):
                path.touch()
                return payload
        return None

    def put(self, key: str, payload: bytes) -> None:
        if self._secret is None:
            return
        path = self._folder / key
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.write_bytes(_sign(self._secret, key, payload) + payload)
        except OSError as error:
            logger.debug("Could not cache a result: %s", error)
            with suppress(OSError):
                path.unlink()

    def extend(self, key: str, payloads: Sequence[bytes]) -> None:
        """For an entry that is a packed `dict`: add the members of others."""
        if not (self.is_on and payloads):
            return
        parts = [*filter(None, [self.get(key)]), *payloads]
        if len(parts) > 1:
            parts = [pack({name: one for part in parts for name, one in unpack(part).items()})]
        self.put(key, parts[0])

    def prune(self) -> None:
        """Drop the entries unused for longest, until the rest fit the limit."""
        if self._secret is None:
            return
        with suppress(OSError):
            entries = [(path.stat(), path) for path in self._folder.iterdir()]
            size = 0
            for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
                size += status.st_size
                if size > self._limit:
                    path.unlink(missing_ok=True)


def _sign(secret: bytes, key: str, payload: bytes) -> bytes:
    return hmac.digest(secret, key.encode() + payload, "sha256")


def _signing_key() -> bytes | None:
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or user_cache_path())
        path = home / "runoff" / "signing-key"
        if not path.exists() or path.stat().st_size != _KEY_BYTES:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft = path.with_name(secrets.token_hex(8))
            draft.touch(mode=0o600)
            draft.write_bytes(secrets.token_bytes(_KEY_BYTES))
            draft.replace(path)
        return path.read_bytes()
    except (OSError, RuntimeError) as error:
        logger.warning("Nothing is cached: %s. Set XDG_CACHE_HOME to a folder of yours.", error)
        return None
