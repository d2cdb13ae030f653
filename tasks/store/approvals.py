"""Sign-off: who approved which run, kept in the store beside it."""

import getpass
import json
import logging
import secrets
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, NamedTuple

from ...data_contracts.errors import Refused
from .files import sha256
from .run import MANIFEST, Run

if TYPE_CHECKING:
    from .store import Store

logger = logging.getLogger(__name__)
_PREFIX = "approval-"


class Approval(NamedTuple):
    run_id: str
    by: str
    at: str
    """In UTC."""
    manifest_sha256: str
    """The manifest holds the hash of every other file, so this stands for the whole run."""
    note: str | None = None
    account: str | None = None
    """The user of the operating system who recorded it."""
    unreviewed: int | None = None
    critical_alerts: int | None = None
    """How many segments were not marked as reviewed, and how many critical alerts stood."""


def approve(
    store: "Store",
    run: Run,
    by: str,
    note: str | None = None,
    unreviewed: int | None = None,
    critical_alerts: int | None = None,
) -> Approval:
    """Each approval is a file of its own, so a second one never replaces the first."""
    if not (by := " ".join(by.split())):
        raise Refused("An approval needs the name of the person who gives it.")
    if changes := run.changes():
        raise Refused(f"Run {run.run_id} cannot be approved: its {changes[0]}")
    now = datetime.now(UTC)
    approval = Approval(
        run.run_id,
        by,
        now.isoformat(timespec="seconds"),
        sha256(run.run_dir / MANIFEST),
        (note or "").strip() or None,
        account(),
        unreviewed,
        critical_alerts,
    )
    name = f"{_PREFIX}{now:%Y%m%dT%H%M%S%f}-{secrets.token_hex(3)}.json"
    store.add_record(run.run_id, name, f"{json.dumps(approval._asdict(), indent=2)}\n".encode())
    return approval


def approvals(store: "Store", run: Run) -> list[Approval]:
    """Oldest first. One that was given for another manifest than the run now has does not count."""
    found = []
    for path in store.records(run.run_id):
        if not path.name.startswith(_PREFIX):
            continue
        try:
            record = json.loads(path.read_bytes())
            approval = Approval(
                **{name: record[name] for name in Approval._fields if name in record}
            )
        except (OSError, ValueError, KeyError, TypeError):
            logger.warning("The approval %s cannot be read, and does not count.", path)
            continue
        if approval.manifest_sha256 == sha256(run.run_dir / MANIFEST):
            found.append(approval)
        else:
            logger.warning("Run %s has changed since %s approved it.", run.run_id, approval.by)
    return found


def account() -> str | None:
    with suppress(OSError, KeyError):  # A container's user may have no name.
        return getpass.getuser()
    return None
