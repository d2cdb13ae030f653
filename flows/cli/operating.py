"""The commands with which an operator looks after a store."""

import json
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...data_contracts.errors import Refused
from ...data_contracts.locations import is_folder
from ..console import printable
from .options import request_from
from .text import counted

if TYPE_CHECKING:
    from ...tasks.store.run import Run
    from ..pruning import Plan

EXIT_STATUS = {"ok": 0, "unreadable": 1, "stale": 3, "critical": 4}


def status(options: Namespace) -> int:
    from ..status import status

    found = status(request_from(options, out=options.store or options.out), datetime.now(UTC))
    if options.json:
        print(json.dumps(found, default=str))
        return EXIT_STATUS[found["status"]]
    latest = f"its latest run is {found['run_id']}" if found["run_id"] else "it holds no run"
    lines = [f"{found['status'].upper()}: {found['store']}: {latest}.", *found["problems"]]
    if found["due"]:
        due = f"{datetime.fromisoformat(found['due']):%Y-%m-%d %H:%M}"
        lines.append(f"The schedule demands one at {found['expected_valuation']}, due at {due}.")
    for alert in found["critical"]:
        lines.append(": ".join(filter(None, ["Critical", alert["segment"], alert["message"]])))
    print(printable("\n".join(lines)))
    return EXIT_STATUS[found["status"]]


def prune(options: Namespace) -> int:
    if not (options.claims or options.drafts):
        raise Refused(
            "Say what to prune: --claims-older-than AGE, --drafts-older-than AGE or both."
        )
    from ...tasks.store.store import Store
    from .. import pruning

    request = request_from(options, out=options.store or options.out)
    if not is_folder(request.store):
        raise Refused(f"There is no store at {request.store}. Name it: runoff prune DIR")
    store = Store(request.store, request.settings.execution.kms_key)
    plan = pruning.plan(store, options.claims, options.drafts)
    anything = bool(plan.erase or plan.remove or plan.inputs or plan.caches)
    if not options.json:
        print(printable("\n".join(_shown(plan) or ["Nothing is old enough."])), flush=True)
    if options.yes:
        pruning.carry_out(store, plan)
    if options.json:
        done = "incomplete" if plan.problems else "pruned"
        found = vars(plan) | {n: [r.run_id for r in vars(plan)[n]] for n in ("erase", "remove")}
        print(json.dumps({"status": done if options.yes else "planned", **found}, default=str))
    else:
        done = "The rest is done." if plan.problems else "Done."
        last = done if options.yes else "Nothing has been changed. To do this, add --yes."
        for line in (*plan.problems, *[last] * anything):
            print(printable(line))
    return int(bool(plan.problems))


def _shown(plan: "Plan") -> list[str]:
    def named(folders: list[Path]) -> list[str]:
        return [str(file) for folder in folders for file in sorted(folder.iterdir())]

    groups = [
        ("Erase the claim-level data, and keep the figures, of", "run", _ids(plan.erase)),
        ("Remove", "draft", _ids(plan.remove)),
        ("Delete", "kept input", named(plan.inputs)),
        ("Delete", "cache", list(map(str, plan.caches))),
        ("Keep", "needed draft", [f"{name}: {why}" for name, why in plan.spared.items()]),
        ("Keep, for a younger run,", "input", named(plan.shared)),
    ]
    return [
        "\n  ".join([f"{verb} {counted(len(names), noun)}:", *names])
        for verb, noun, names in groups
        if names
    ]


def _ids(runs: "list[Run]") -> list[str]:
    return [run.run_id for run in runs]
