"""What a monitor outside runoff is told."""

import json
from datetime import date, datetime

import pytest

from runoff.data_contracts.tables import build_table
from runoff.flows.cli import main
from runoff.flows.config.request import make_request
from runoff.flows.status import status
from runoff.tasks.publish.folder import write_folder


def stored(store, valuation, severity="warning"):
    run_id = f"{valuation}_20250105T060000Z_0000"
    manifest = {"format_version": 1, "run_id": run_id, "valuation": valuation, "inputs": []}
    manifest |= {"created": "2025-01-05T06:00:00+00:00", "tables": ["alerts"]}
    alerts = build_table("alerts", [{"kind": "no_reserve", "severity": severity, "message": "Oh"}])
    write_folder(store / run_id, {"alerts": alerts}, manifest, [])
    return store / run_id


@pytest.mark.parametrize(
    ("cron", "now", "expected"),
    [
        (
            "0 6 5 * *",
            "2025-02-05T05:59Z",
            date(2024, 12, 31),
        ),  # Due at 05:00, with an hour's grace.
        ("0 6 5 * *", "2025-02-05T06:01Z", date(2025, 1, 31)),
        ("0 6 5 1,4,7,10 *", "2025-04-04T12:00Z", date(2024, 12, 31)),
        ("0 6 5 1,4,7,10 *", "2025-04-06T12:00Z", date(2025, 3, 31)),
        ("0 6 5 1 *", "2025-12-30T12:00Z", date(2024, 12, 31)),
        ("* * * * *", "2025-02-01T00:30Z", date(2025, 1, 31)),
    ],
)
def test_the_schedule_says_how_fresh_the_latest_run_must_be(tmp_path, cron, now, expected):
    stored(tmp_path, "2024-12-31")
    request = make_request(out=tmp_path, schedule={"cron": cron, "timezone": "Europe/Zurich"})
    found = status(request, datetime.fromisoformat(now))
    assert found["expected_valuation"] == expected
    assert found["status"] == ("ok" if expected == date(2024, 12, 31) else "stale")


def test_each_state_has_its_exit_status(tmp_path, capsys):
    def polled(store=tmp_path):
        code = main(["status", str(store), "--json"])
        found = json.loads(capsys.readouterr().out)
        return code, found["status"], found["critical_alerts"]

    assert polled(tmp_path / "unmounted") == (3, "stale", 0)
    stored(tmp_path, "2001-12-31", "critical")
    assert polled() == (3, "stale", 1)
    stored(tmp_path, "2190-12-31", "critical")
    assert polled() == (4, "critical", 1)
    assert main(["status", str(tmp_path)]) == 4 and "Critical: Oh" in capsys.readouterr().out
    latest = stored(tmp_path, "2191-12-31")
    assert polled() == (0, "ok", 0)
    for name in ("alerts.parquet", "manifest.json"):
        (latest / name).unlink()
        assert polled()[:2] == (1, "unreadable")
