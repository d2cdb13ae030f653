"""The command line and the public API, as far as they go without Prefect."""

import inspect
import json
import os
import subprocess
import sys
from importlib import metadata
from unittest import mock

import pandas as pd
import pytest

from runoff import flows
from runoff.flows import pipeline
from runoff.flows.cli import main, running
from runoff.flows.cli.options import request_from
from runoff.flows.cli.parser import build_parser
from runoff.flows.demo import demo_requests
from runoff.flows.serving import server
from runoff.flows.settings_file import assigned, load_settings
from runoff.models import MODELS
from runoff.tasks import stages
from support.books import write_triangles

READING = "--config --no-config --set --column --grain"
FITTING = "--models --tail --simulations --seed --workers"
FLAGS = {
    "run": f"--as-of --out --json {READING} {FITTING}",
    "check": f"--as-of --json {READING}",
    "demo": "--out --json",
    "simulate": "--out --claims --years --first-year --as-of --seed --premium --force",
    "init": "--input",
    "serve": "--config --no-config --out --port --name",
    "backfill": f"--from --to --every --again --out --json {READING} {FITTING}",
    "history": "--config --no-config --out --json",
    "verify": "--input --hashes-only --json",
    "report": "--out",
    "backtest": f"--as-of --out --json {READING} {FITTING}",
    "models": "",
    "review": f"--as-of --out --port --no-browser {READING} {FITTING}",
    "approve": "--by --note --config --no-config --out --json",
    "disclose": "--config --no-config --as-of --out",
    "prefect": "--config --no-config --out --name",
    "status": "--config --no-config --out --json",
    "prune": "--claims-older-than --drafts-older-than --yes --config --no-config --out --json",
}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_commands_and_flags_are_kept():
    commands = build_parser()._subparsers._group_actions[0].choices
    assert commands.keys() == FLAGS.keys()
    for name, promised in FLAGS.items():
        assert set(promised.split()) <= commands[name]._option_string_actions.keys(), name


@pytest.mark.parametrize("name", FLAGS)
def test_each_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: runoff {name}")


def test_the_python_api_is_kept():
    def parameters(function):
        return " ".join(inspect.signature(function).parameters)

    assert " ".join(flows.__all__) == (
        "Checked Refused Run Triangle check history load_settings open_run reserving_flow run "
        "verify"
    )
    assert flows.__version__ == metadata.version("runoff")
    assert parameters(flows.load_settings) == "config overrides"
    assert parameters(flows.run) == (
        "inputs as_of out config columns grain models tail simulations seed workers settings"
    )
    assert parameters(flows.reserving_flow) == (
        "inputs config out as_of last_month_end fallback_block settings whole_months attempt"
    )
    assert pipeline.reserving_flow is flows.reserving_flow
    assert {name: parameters(getattr(stages, name)) for name in stages.__all__} == {
        "ingest": "inputs settings workdir",
        "validate": "ingested settings",
        "build_triangles": "validated settings",
        "split": "book settings",
        "apply_judgement": "book settings",
        "fit": "segments settings runtime",
        "weigh": "segments fits settings runtime",
        "pick": "segments fits weightings settings runtime",
        "blend": "segments fits weightings picks settings runtime",
        "aggregate": "segments blends settings",
        "tabulate": "book segments fits weightings picks blends portfolio settings runtime",
    }
    assert parameters(flows.verify) == "run_dir inputs hashes_only"
    assert (parameters(flows.open_run), parameters(flows.history)) == ("path", "store")


def test_help_loads_no_heavy_library():
    heavy = {"numpy", "scipy", "pandas", "pyarrow", "duckdb", "pydantic", "prefect", "rich"}
    assert not heavy & loaded_by("from runoff.flows.cli import main; main(['--help'])")


def test_a_worker_loads_neither_prefect_nor_great_expectations():
    heavy = {"prefect", "great_expectations", "duckdb"}
    assert not heavy & loaded_by("import runoff.tasks.value.stage")


def test_check_prints_triangles_without_prefect(tmp_path):
    write_triangles(tmp_path / "paid.csv")
    check = "from runoff.flows.cli import main; assert main(['check', 'paid.csv']) == 0"
    assert "prefect" not in loaded_by(check)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("run", "Name the input"),
        ("run x.csv --as-of 31/12/2024", "is not a date"),
        ("run x.csv --models mac", "Did you mean mack?"),
        ("run x.csv --simulations 5", "simulations"),
        ("run x.csv --column paid", "ROLE=HEADER"),
        ("run x.csv --config absent.toml", "no settings file"),
        ("check absent.csv", "absent.csv"),
        ("verify .", "neither a published run"),
        ("history absent", "no store"),
        ("backfill x.csv", "--from"),
        ("run x.csv --out gs://bucket/runs", "gs:// is not supported"),
        ("backtest x.csv --out s3://bucket/scores", "s3:// is not supported here"),
        ("check x.csv --set seed", "SETTING=VALUE"),
        ("check x.csv --set input.amount=incremental", "Did you mean input.amounts?"),
    ],
)
def test_a_refusal_is_one_clean_message(words, complaint, capsys, monkeypatch):
    monkeypatch.setattr("runoff.flows.serving.server.boot", lambda store: None)
    assert main([*words.split(), "--json"]) == 2
    printed = capsys.readouterr()
    assert complaint in printed.err
    assert printed.err.count("\n") == 1
    assert json.loads(printed.out)["status"] == "refused"


def test_any_setting_can_be_set_and_serve_passes_it_on(tmp_path):
    (tmp_path / "runoff.toml").write_text("seed = 1\nsimulations = 300")
    lines = ["seed=7", "input.columns.paid=2024", "figures.yield_curve=curve.csv"]
    options = build_parser().parse_args(["serve", *(f"--set={line}" for line in lines)])
    settings = request_from(options).settings
    assert (settings.seed, settings.simulations) == (7, 300)
    assert running._as_read(assigned(lines), settings) == {
        "seed": 7,
        "input": {"columns": {"paid": "2024"}},
        "figures": {"yield_curve": str(tmp_path / "curve.csv")},
    }


def test_inputs_may_follow_options():
    options = build_parser().parse_args(["run", "a.csv", "--column", "segment=", "b.csv"])
    assert (options.inputs, options.column) == (["a.csv", "b.csv"], [("segment", "")])


def test_init_and_simulate_overwrite_nothing(tmp_path):
    for words in ("init book/runoff.toml --input ledger.csv", "simulate --claims 50"):
        assert (main(words.split()), main(words.split())) == (0, 2)
    (named,) = load_settings("book/runoff.toml").execution.inputs
    assert named.resolve() == tmp_path / "ledger.csv"
    assert pd.read_csv(named).claim_id.nunique() == 50


def test_every_model_is_listed_with_options_that_can_be_pasted(capsys):
    assert main(["models", *MODELS]) == 0
    printed = capsys.readouterr().out
    assert all(f"{name}: " in printed for name in MODELS)


def test_the_working_folders_settings_are_read_unless_declined(tmp_path, capsys):
    write_triangles(tmp_path / "paid.csv")
    (tmp_path / "runoff.toml").write_text("as_of = 2005-12-31")
    for flags, valuation in (([], "2005-12-31"), (["--no-config"], "2007-12-31")):
        assert main(["check", "paid.csv", "--json", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["valuation"] == valuation
    assert main(["check", "paid.csv"]) == 0
    assert capsys.readouterr().out.startswith("Using the settings in runoff.toml")


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ('figures.pairs = [{segments = ["home", "moter"], correlation = 0.5}]', "'moter'"),
        ("blend.segment_weights.moter.mack = 1", "'moter'"),
        ('figures.yield_curve = "absent.csv"', "absent.csv"),
    ],
)
def test_settings_that_do_not_suit_the_book_are_refused_without_a_fit(
    tmp_path, capsys, setting, complaint
):
    write_triangles(tmp_path / "paid.csv")
    (tmp_path / "runoff.toml").write_text(setting)
    assert main(["check", "paid.csv"]) == 2
    assert complaint in capsys.readouterr().err


def test_the_demo_replaces_only_its_own_files(tmp_path):
    for _ in range(2):
        next(demo_requests(tmp_path))
    (tmp_path / "ledger.csv").write_text("mine")
    with pytest.raises(flows.Refused, match="not the demo's"):
        list(demo_requests(tmp_path))
    assert (tmp_path / "ledger.csv").read_text() == "mine"


def test_a_read_only_home_gets_a_temporary_one_for_prefect(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for home, replaced in ((tmp_path, False), (tmp_path / "file", True)):
        environment = {"HOME": str(home), "PREFECT_API_URL": "http://127.0.0.1:1/api"}
        monkeypatch.setattr(server, "configured_url", lambda: "set")
        with mock.patch.dict(os.environ, environment, clear=True):
            server.boot(tmp_path)
            assert os.access(os.environ.get("PREFECT_HOME", ""), os.W_OK) == replaced
