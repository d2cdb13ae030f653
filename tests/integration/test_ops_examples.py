"""The examples for operators, on a real work pool and under systemd's own checker."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from runoff.flows import Refused, reserving_flow
from support.processes import PATIENCE, ask, find, not_installed, save_block, until, webhook

EXAMPLES = Path(__file__).parents[2] / "examples"


def prefect(*words):
    command = [sys.executable, "-m", "prefect", "--no-prompt", *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_work_pool_tells_of_a_missing_mount_a_typo_a_crash_and_a_late_run(
    api, tmp_path, monkeypatch, request
):
    def told(subject, words=""):
        def found():
            return [m for m in received if m["subject"].endswith(subject) and words in m["body"]]

        return until(found, subject)

    def start(*states):
        run = ask("POST", f"{api}/deployments/{deployment['id']}/create_flow_run", json={})
        for state in states:
            ask("POST", f"{api}/flow_runs/{run['id']}/set_state", json={"state": state})
        return run["name"]

    with webhook() as (url, received):
        (block,) = save_block("pool", url).values()
        mount, text = tmp_path / "mount", (EXAMPLES / "prefect.yaml").read_text()
        text = text.replace("/srv/reserving", str(mount)).replace("slack-webhook/reserving", block)
        Path("prefect.yaml").write_text(text)
        ask("POST", f"{api}/work_pools/", json={"name": "reserving", "type": "process"})
        prefect("deploy", "--all")
        (deployment,) = find(api, "deployments", work_pools={"name": {"any_": ["reserving"]}})
        request.addfinalizer(lambda: ask("DELETE", f"{api}/deployments/{deployment['id']}"))
        monkeypatch.setattr(sys, "argv", ["automations.py", block, "--late-minutes", "0.17"])
        for _ in range(2):
            runpy.run_path(EXAMPLES / "automations.py")
        made = [f"{api}/automations/{one['id']}" for one in find(api, "automations")]
        request.addfinalizer(lambda: [ask("DELETE", automation) for automation in made])
        assert len(made) == 3

        never = {"scheduled_time": "2190-01-01T00:00:00Z"}  # So that no worker takes it.
        late = start({"type": "SCHEDULED", "name": "Late", "state_details": never})
        crashed, unmounted = start({"type": "CRASHED"}), start()
        prefect("worker", "start", "--pool", "reserving", "--run-once")
        told("runoff: a run failed", f"nothing was published. There is no settings file {mount}")
        told("a run of runoff failed", unmounted)
        told("a run of runoff crashed", crashed)

        mount.mkdir()
        (mount / "runoff.toml").write_text("simulatoins = 100")
        with pytest.raises(Refused):
            reserving_flow(**yaml.safe_load(text)["deployments"][0]["parameters"])
        told("runoff: a run failed", "Did you mean simulations?")
        assert len(told("a run of runoff is late", late)) == len(told("is late")) == 1


def test_systemd_accepts_the_unit(tmp_path):
    if not (checker := shutil.which("systemd-analyze")):
        not_installed("systemd")
    unit = shutil.copyfile(EXAMPLES / "runoff.service", tmp_path / "runoff.service")
    done = subprocess.run([checker, "verify", unit], capture_output=True, text=True, check=False)
    assert (done.returncode, "runoff" in done.stderr + done.stdout) == (0, False), done.stderr
