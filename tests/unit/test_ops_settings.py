import re
import tomllib
from datetime import UTC, date, datetime
from itertools import pairwise
from pathlib import Path

import pytest

from runoff.data_contracts.settings import Settings
from runoff.flows import Refused
from runoff.flows.config.request import make_request
from runoff.flows.config.template import settings_template
from runoff.flows.settings_file import load_settings
from runoff.tasks.publish.secrets import redact

EXAMPLES = Path(__file__).parents[2] / "examples"


def written(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "runoff.toml").write_text(text)
    return folder / "runoff.toml"


def test_the_template_changes_nothing_and_shows_the_true_defaults(tmp_path):
    text = settings_template()
    assert load_settings(written(tmp_path, text)).model_dump() == Settings().model_dump()
    plain_tables = re.sub(r"(?ms)^# \[.*?(?=^\[|\Z)", "", text)
    switched_on = re.sub(r"(?m)^# (?!.*= \.\.\.$)", "", plain_tables)
    assert tomllib.loads(switched_on)["execution"]["retries"] == 2
    assert Settings(**tomllib.loads(switched_on)).model_dump() == Settings().model_dump()


def test_every_setting_in_the_template_is_explained():
    lines = settings_template().splitlines()
    unexplained = [
        line
        for before, line in pairwise(lines)
        if re.match(r"# \w+ = ", line) and not before.startswith("## ")
    ]
    assert unexplained == []


def test_the_example_settings_are_valid():
    assert load_settings(EXAMPLES / "runoff.toml").execution.store.parent == EXAMPLES


def test_paths_count_from_the_file_and_options_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'seed = 3\nfigures.yield_curve = "curve.csv"\nexecution = {inputs = ["in"], store = "s"}'
    config = written(Path("book"), text)
    request = make_request(config=config, simulations=500)
    assert (request.inputs, request.store) == ([str(tmp_path / "book/in")], tmp_path / "book/s")
    assert request.settings.figures.yield_curve == tmp_path / "book/curve.csv"
    assert (request.settings.seed, request.settings.simulations) == (3, 500)

    request = make_request(["x.csv"], config=config, out="elsewhere", seed=0)
    assert (request.inputs, request.store) == (["x.csv"], tmp_path / "elsewhere")
    assert request.settings.seed == 0


def test_columns_add_to_the_files_and_a_tail_replaces_its(tmp_path):
    config = written(
        tmp_path, 'input.columns.paid = "Net"\ntail.segments.motor.method = "exponential"'
    )
    settings = make_request(config=config, columns={"origin": "AY"}, tail="none").settings
    assert settings.input.columns == {"paid": "Net", "origin": "AY"}
    assert (settings.tail.method, settings.tail.segments) == ("none", {})
    assert make_request(config=config, tail="1.05").settings.tail.factor == 1.05


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("simulation = 5", "simulation is not a setting. Did you mean simulations?"),
        ("[schedule]\nseed = 1", "schedule.seed is not a setting. Did you mean seed?"),
        ("execution.workers = 0", "execution.workers: Input should be greater than or equal to 1"),
        ('schedule.timezone = "Mars/Olympus"', "is not a time zone"),
        ("seed = ", "is not valid TOML"),
    ],
)
def test_bad_settings_are_refused_by_name(tmp_path, text, complaint):
    with pytest.raises(Refused, match=f"runoff.toml.*{re.escape(complaint)}"):
        load_settings(written(tmp_path, text))


@pytest.mark.parametrize(
    ("zone", "month_end"),
    [("Pacific/Auckland", date(2024, 2, 29)), ("America/Chicago", date(2024, 1, 31))],
)
def test_the_last_month_end_is_the_users(zone, month_end):
    request = make_request(schedule={"timezone": zone})
    assert request.last_month_end(datetime(2024, 2, 29, 18, tzinfo=UTC)) == month_end


def test_passwords_in_addresses_are_masked():
    said = {"a": ["postgresql://ann:p@ss@127.0.0.1/claims?password=x&ssl=1"], "b": "motor: 5@6"}
    masked = {"a": ["postgresql://ann:***@127.0.0.1/claims?password=***&ssl=1"], "b": "motor: 5@6"}
    assert redact(said) == masked


@pytest.mark.parametrize(
    "text",
    [
        'monitoring.notification_block = "https://127.0.0.1/hook/S3CRET"',
        'execution.inputs = ["postgresql://ann:S3CRET@127.0.0.1/claims"]',
    ],
)
def test_a_secret_in_the_wrong_place_is_refused_and_not_quoted(tmp_path, text):
    with pytest.raises(Refused, match=text.split()[0]) as refusal:
        load_settings(written(tmp_path, text))
    assert "S3CRET" not in str(refusal.value)
