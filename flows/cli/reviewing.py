"""The commands with which an actuary reviews and signs off."""

import json
from argparse import Namespace

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, locate
from ..console import printable
from .options import request_from


def approve(options: Namespace) -> None:
    from ...tasks.store import approvals
    from ...tasks.store.store import Store, open_run

    path = locate(options.run)
    if not is_folder(path) and is_folder(inside := request_from(options).store / options.run):
        path = inside
    run = open_run(path)
    if run.run_dir.name != run.run_id:
        raise Refused(f"{run.run_dir} is a copy. Approve run {run.run_id} in its store.")
    given = approvals.approve(Store(run.run_dir.parent), run, options.by, options.note)
    if options.json:
        print(json.dumps({"status": "approved", "run_dir": str(run.run_dir), **given._asdict()}))
    else:
        print(printable(f"{given.by} approved run {run.run_id}, valued at {run.valuation}."))
        print(f"Its manifest's SHA-256 is {given.manifest_sha256}")
