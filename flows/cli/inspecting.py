"""The commands that read runs, without Prefect."""

import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder, locate
from ...tasks.runtime.imports import quick_imports
from ..console import printable
from .options import request_from
from .text import amounts, counted, table

OTHER_VERSION = 3
"""The exit status of `verify` for an intact run that this version does not reproduce."""


def history(options: Namespace) -> None:
    from ...tasks.store.store import Store

    path = locate(options.store) if options.store else request_from(options).store
    if not is_folder(path):
        raise Refused(f"There is no store at {path}. Name it: runoff history DIR")
    runs = Store(path).headlines()
    if options.json:
        print(json.dumps({"latest": runs[-1]["run_id"] if runs else None, "runs": runs}))
        return
    if not runs:
        print(f"{path} holds no runs.")
        return
    marks = {run["supersedes"]: "superseded" for run in runs} | {runs[-1]["run_id"]: "latest"}
    money = amounts([run["paid"] for run in runs])
    any_approved = any(run["approved_by"] for run in runs)
    rows = [
        [
            run["run_id"],
            run["valuation"],
            str(run["segments"]),
            money(run["paid"]),
            money(run["reserve"]),
            str(run["alerts"]),
            *[_approved(run)] * any_approved,
            marks.get(run["run_id"], ""),
        ]
        for run in runs
    ]
    header = ["Run", "Valuation", "Segments", "Paid", "Reserve", "Alerts"]
    print(table([*header, *["Approved"] * any_approved, ""], rows))


def _approved(run: dict[str, Any]) -> str:
    return f"{run['approved_by']}, {run['approved_at'][:10]}" if run["approved_by"] else ""


def verify(options: Namespace) -> int:
    with quick_imports():
        from .. import verification

    result = verification.verify(options.run, inputs=options.input, hashes_only=options.hashes_only)
    status = "verified" if result.ok else "other_version" if result.intact else "not_verified"
    if unmade := result.ok and result.inputs != "kept" and not result.reproduced:
        status = f"inputs_{result.inputs}"
    if options.json:
        print(json.dumps({"status": status, **asdict(result)}, default=str))
    else:
        lines = [str(result.run_dir), *result.notes, *result.problems]
        if unmade:
            state = f"intact, inputs {result.inputs.replace('_', ' ')}"
            lines.append(f"The run is {state}: every file matches its hash.")
        elif result.ok:
            tables = counted(len(result.reproduced), "table")
            same = f", and {tables} came out the same from the recorded input"
            lines.append(f"Verified: every file matches its hash{same * bool(result.reproduced)}.")
        elif not result.intact:
            lines.append("NOT verified.")
        print(printable("\n".join(lines)))
    return 0 if result.ok else OTHER_VERSION if result.intact else 1


def report(options: Namespace) -> None:
    from ...tasks.publish.stage import write_reports
    from ...tasks.store.store import open_run
    from ..folders import outside_runs

    run = open_run(options.run)
    out = outside_runs(options.out or Path(f"report-{run.run_dir.name}"))
    write_reports(run.run_dir, out)
    print(f"Wrote {out / 'report.html'} and {out / 'report.xlsx'}")
