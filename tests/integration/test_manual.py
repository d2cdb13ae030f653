"""The manual's tutorial runs as written, and its generated pages are current."""

import re
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest

from runoff.flows import history, open_run
from runoff.flows.cli import main
from runoff.models import MODELS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


def code_blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def test_the_tutorial_reaches_a_verified_close(api, tmp_path, capsys):
    for language, code in code_blocks(DOCS / "tutorial.md"):
        if language == "toml":
            (tmp_path / "runoff.toml").write_text(code)
        elif language == "python":
            exec(code, {})
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert (program, main(arguments)) == ("runoff", 0), code

    printed = capsys.readouterr()
    assert "Verified" in printed.out and printed.err == ""
    _, december, january = (open_run(folder) for folder in history(tmp_path / "runs").run_dir)
    assert january.table("review").run_id.item() == december.run_id
    walk = january.table("walk").query("origin.isna() and segment == 'liability'").iloc[0]
    picked = december.table("picks").query("origin.isna()").reserve.item()
    premium = pd.read_csv(tmp_path / "premium.csv").set_index(["segment", "origin"]).premium
    assert (walk.opening, walk.experience, walk.settings) == pytest.approx((picked, 0, 0), abs=0.01)
    assert walk.new_exposure == pytest.approx(0.7 * premium["liability", "2025-01-01"] / 12)


@pytest.mark.parametrize("name", ["api.md", "commands.md", "settings.md", "tables.md"])
def test_generated_pages_are_current(name):
    page = runpy.run_path(str(DOCS / "generate.py"))["PAGES"][name]
    assert (DOCS / name).read_text("utf-8").splitlines() == list(page()), "run docs/generate.py"


def test_every_model_is_in_the_manual():
    page = (DOCS / "models.md").read_text("utf-8")
    assert [name for name in MODELS if f"`{name}`" not in page] == []


def test_the_readmes_links_lead_somewhere():
    """The site's strict build checks those of the other pages."""
    page = ROOT / "README.md"
    prose = re.sub(r"`[^`\n]*`", "", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
