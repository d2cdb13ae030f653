"""Which of a run's files can hold claim-level data, and the record that this was erased.

The manifest never changes, since approvals rest on its hash. The record stands beside it with the
new hashes, and can speak only for the files named here, so it can hide no change to a figure.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...data_contracts.locations import is_file, read_bytes
from ...data_contracts.tables import SCHEMAS
from ...data_contracts.tables.schema import PREFIX

ERASURE = "erasure.json"
REPORTS = ("report.html", "report.xlsx")
SNAPSHOTS = "inputs/"
OF_CLAIMS = {name for name, schema in SCHEMAS.items() if "claim_id" in schema.names}
"""Tables with a row for each claim, or each row of the input."""
QUOTING = {"findings": "message", "contracts": "observed"}
"""Tables with a column whose words can quote the input."""


class Erasure(NamedTuple):
    at: str
    """In UTC."""
    account: str | None
    """The user of the operating system who erased it."""
    files: dict[str, str | None]
    """The hash of each file that was replaced, and None for each that was deleted."""


def table_in(file: str) -> str:
    return file.removesuffix(".parquet").removeprefix(PREFIX)


def is_erasable(file: str) -> bool:
    return file in REPORTS or file.startswith(SNAPSHOTS) or table_in(file) in {*OF_CLAIMS, *QUOTING}


def erasure_of(run_dir: Path) -> Erasure | None:
    """If the record is damaged, the files that it replaced count as changed."""
    if is_file(run_dir / ERASURE):
        with suppress(PermissionError, ValueError, KeyError, TypeError, AttributeError):
            record = json.loads(read_bytes(run_dir / ERASURE))
            files = {name: now for name, now in record["files"].items() if is_erasable(name)}
            return Erasure(record["at"], record["account"], files)
    return None
