"""`runoff prune`: what has passed its age in a store, and erasing it."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from ..data_contracts.errors import Refused
from ..data_contracts.locations import is_folder
from ..data_contracts.settings import Settings
from ..models.core.grid import month_end, month_number
from ..tasks.close.lineage import ROLES, candidates
from ..tasks.publish.erasing import erase, is_erased
from ..tasks.store.approvals import account
from ..tasks.store.erasure import erasure_of
from ..tasks.store.files import remove_tree
from ..tasks.store.run import Run
from ..tasks.store.staging import INPUTS, survey
from ..tasks.store.store import Store
from .disclosure import year_end_month
from .folders import working_folder


@dataclass
class Plan:
    erase: list[Run] = field(default_factory=list)
    """Runs that lose their claim-level data, and keep their figures."""
    remove: list[Run] = field(default_factory=list)
    """Drafts that go altogether."""
    spared: dict[str, str] = field(default_factory=dict)
    """By id, why a draft that is old enough stays."""
    inputs: list[Path] = field(default_factory=list)
    """The folders of the kept inputs that go."""
    shared: list[Path] = field(default_factory=list)
    """Those that stay, as a younger run has read the same content."""
    caches: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def plan(store: Store, claims: datetime | None, drafts: datetime | None) -> Plan:
    """Of the runs that were made before these times. Nothing is changed."""
    runs, unreadable = survey(store.path)
    found = Plan(problems=[f"{one.run_id} cannot be pruned: {one.cause}" for one in unreadable])
    if found.problems and drafts:
        found.problems.append("No draft is removed, as it may be needed in that run's place.")
        drafts = None
    needed = _needed(runs) if drafts and runs else {}
    for run in runs:
        made = datetime.fromisoformat(run.created).astimezone(UTC)
        if drafts and made < drafts and not store.is_signed(run.run_id):
            if run.run_id not in needed:
                found.remove.append(run)
                continue
            found.spared[run.run_id] = needed[run.run_id]
        if claims and made < claims and not is_erased(run):
            found.erase.append(run)

    going = [*found.erase, *found.remove]
    wanted, given_up = _read_by(_unerased(runs, going)), _read_by(going)
    kept = store.path / INPUTS
    for folder in sorted(kept.iterdir()) if is_folder(kept) else ():
        if folder.name in wanted:
            found.shared += [folder] if folder.name in given_up else []
        elif folder.name in given_up or (claims and not unreadable and _is_older(folder, claims)):
            found.inputs.append(folder)
    # A cached fit holds claims, and is known only by a hash. It can always be made again.
    for cache in sorted(store.cache_home.glob(".cache-*")):
        if going or (claims and _is_older(cache, claims)):
            found.caches.append(cache)
    return found


def carry_out(store: Store, found: Plan) -> None:
    """Trouble with one thing is added to the `problems`, and does not keep the rest."""
    steps = [
        *((run.run_id, partial(_erase, store, run)) for run in found.erase),
        *((run.run_id, partial(_remove, store, run)) for run in found.remove),
        (INPUTS, partial(_remove_inputs, store, found.inputs)),
        *((cache, partial(_remove_cache, cache)) for cache in found.caches),
    ]
    for what, step in steps:
        try:
            step()
        except (OSError, Refused) as error:
            found.problems.append(f"{what} could not be pruned: {error}")


def _needed(runs: list[Run]) -> dict[str, str]:
    """By id, the runs that the next month, a repeat of the latest and the disclosures rest on."""
    sound = [run for run in runs if not run.changes(".parquet")]
    needed = {runs[-1].run_id: "the latest run"}
    for last in sound[-1:]:
        rolling = last.manifest["settings"].get("roll_forward")
        settings, closes = Settings.model_validate({"roll_forward": rolling}), year_end_month(last)
        for month in (month_number(last.valuation) + 1, month_number(last.valuation)):
            year = month - (month - closes) % 12
            for role, choices in candidates(sound, month_end(month), year, settings).items():
                for among in [among for among in choices if among][:1]:
                    needed.setdefault(among[-1].run_id, ROLES[role])
    ends = {run.valuation: run for run in sound if run.valuation.month == year_end_month(run)}
    return {run.run_id: "a year end of the disclosures" for run in ends.values()} | needed


def _unerased(runs: list[Run], but: list[Run]) -> Iterator[Run]:
    return (run for run in runs if run not in but and not erasure_of(run.run_dir))


def _read_by(runs: Iterable[Run]) -> set[str]:
    return {source["sha256"] for run in runs for source in run.manifest["inputs"]}


def _is_older(folder: Path, limit: datetime) -> bool:
    """Whether anything in it is."""
    try:
        return any(path.stat().st_mtime < limit.timestamp() for path in folder.iterdir())
    except OSError:
        return False


def _erase(store: Store, run: Run) -> None:
    with working_folder() as workdir:
        erase(store, run, workdir)


def _remove(store: Store, run: Run) -> None:
    if store.is_signed(run.run_id):
        raise Refused("it has just been approved")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    record = {"at": now, "account": account(), **run.headline}
    with store.amending() as staging:
        staging.remove_run(run.run_dir)
        for path in store.records(run.run_id):
            staging.remove(path)
    store.add_record(run.run_id, "removal.json", f"{json.dumps(record, indent=2)}\n".encode())


def _remove_inputs(store: Store, folders: list[Path]) -> None:
    """But not that of a run which has been published since the plan was made."""
    wanted = _read_by(_unerased(store.runs(), [])) if folders else set()
    for folder in (folder for folder in folders if folder.name not in wanted):
        with store.amending() as staging:
            staging.remove(folder)


def _remove_cache(cache: Path) -> None:
    remove_tree(cache)
    if cache.exists():
        raise Refused("it is another user's cache, so ask them to delete it")
