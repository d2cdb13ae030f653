"""Runs in a store without Prefect: whole ones, and the smallest that a store will take."""

from types import SimpleNamespace

import pyarrow as pa

from runoff.flows.config.request import make_request
from runoff.flows.runner import run_stages
from runoff.tasks import plain
from runoff.tasks.publish.folder import write_folder
from runoff.tasks.store.files import sha256
from runoff.tasks.store.run import FORMAT_VERSION
from runoff.tasks.store.store import Store


def publish(store, *inputs, reports=False, **settings):
    """As the flow does, by the plain stages."""
    stages = SimpleNamespace(**vars(plain) | ({} if reports else {"report": no_report}))
    return run_stages(make_request(inputs, out=store, workers=1, **settings), stages)


def no_report(folder, runtime):
    """In place of the stage, which takes a third of a small run's time."""
    return folder


def overwrite(path, content):
    """Published files are read-only."""
    path.unlink()
    path.write_bytes(content)


def finished(tmp_path, year):
    manifest = {
        "format_version": FORMAT_VERSION,
        "run_id": f"run-{year}",
        "valuation": f"{year}-12-31",
        "created": "2025-01-01T00:00:00",
        "inputs": [],
        "tables": ["reserves"],
    }
    write_folder(tmp_path / str(year), {"reserves": pa.table({"mean": [1.0 * year]})}, manifest, [])
    return tmp_path / str(year)


def source(path):
    return {"path": str(path), "sha256": sha256(path)}


def publish_to(store, folder, *inputs):
    with Store(store).staging() as staging:
        staging.keep_inputs([source(path) for path in inputs])
        return staging.commit(folder)
