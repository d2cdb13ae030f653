"""`verify` on a run that release 0.1.0 made."""

import json
import shutil

import pytest

from runoff.flows import open_run, verify
from runoff.flows.cli import main
from runoff.tasks.publish.folder import seal
from runoff.tasks.runtime.version import versions
from support.data import DATA


@pytest.fixture
def old(tmp_path):
    stored = min((DATA / "stored_runs").iterdir())
    return open_run(
        shutil.copytree(stored, tmp_path / "runs" / "old", copy_function=shutil.copyfile)
    )


def change_the_reserves(run):
    ultimates = run.table("ultimates")
    ultimates["reserve"] *= 1.5
    ultimates.to_parquet(run.run_dir / "ultimates.parquet")


def test_other_figures_from_another_version_are_not_called_an_alteration(old, capsys):
    change_the_reserves(old)  # As if the old method had given these.
    seal(old.run_dir, old.manifest)
    assert main(["verify", str(old.run_dir)]) == 3
    said = capsys.readouterr().out
    assert "Intact, but made by another version" in said and "NOT verified" not in said
    assert f"(reserve {1.5 * old.manifest['totals']['reserve']:,.2f} then" in said
    assert "source of runoff 0.1.0" in said
    assert f"numpy=={old.manifest['versions']['numpy']}" in said

    seal(old.run_dir, old.manifest | {"versions": versions()})
    same_code = verify(old.run_dir)
    assert not same_code.intact
    assert any(
        line.startswith("ultimates.parquet is not reproduced") for line in same_code.problems
    )


def test_an_altered_run_of_another_version_is_not_intact(old, capsys):
    change_the_reserves(old)
    assert main(["verify", str(old.run_dir), "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["status"], result["intact"]) == ("not_verified", False)
    assert result["problems"] == ["ultimates.parquet has changed since it was published."]
