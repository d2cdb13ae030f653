"""The examples run as written: the pages' Python and settings, the docstrings' and the notebook.

A block that needs something outside, such as a webhook, follows a line `<!-- Not run: why -->`.
"""

import doctest
import re
import runpy
import shutil
from pathlib import Path
from unittest import mock

import pytest

import runoff
from runoff.flows import load_settings, open_run
from runoff.flows.cli import main
from runoff.models import MODELS
from runoff.tasks.segments.models import chosen_models

ROOT = Path(__file__).parents[2]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
BLOCK = re.compile(r"(<!-- Not run: .*\n+)?^( *)```(\w+)\n((?s:.*?))^\2```", re.MULTILINE)


def blocks(page, language):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [code for not_run, _, kind, code in found if kind == language and not not_run]


def pages_with(language, but=""):
    pages = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
    chosen = [page for page in pages if blocks(page, language) and page.name != but]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    files = [str(folder / "ledger.csv"), "--premium", str(folder / "premium.csv")]
    assert main(["simulate", *files, "--claims", "600"]) == 0
    return folder


@pytest.fixture
def reader(api, simulated, tmp_path):
    """A reader's folder, which holds ledger.csv and premium.csv."""
    shutil.copytree(simulated, tmp_path, dirs_exist_ok=True)
    with mock.patch.dict(MODELS):
        yield tmp_path


@pages_with("toml")
def test_a_pages_settings_are_accepted(page, tmp_path):
    for code in blocks(page, "toml"):
        (tmp_path / "runoff.toml").write_text(code, "utf-8")
        chosen_models(load_settings(tmp_path / "runoff.toml"))


@pages_with("python", but="tutorial.md")  # The tutorial has a test of its own.
def test_a_pages_python_runs(page, reader):
    names = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), names)
    if page.name == "models.md":
        assert open_run().table("weights").groupby("model").weight.sum()["additive"] > 0


def test_the_docstrings_examples_print_what_they_show(reader):
    session = "\n".join(blocks(DOCS / "api.md", "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {"runoff": runoff}, "api.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_the_script_values_two_year_ends(reader):
    published = runpy.run_path(str(EXAMPLES / "from_python.py"))["published"]
    assert published.manifest["previous_run"].startswith("2023-12-31")


def test_the_notebook_shows_its_tables_and_plots(reader):
    import nbclient
    import nbformat

    notebook = nbformat.read(EXAMPLES / "first_reserve.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("runoff.check('ledger.csv')"))
    nbclient.execute(notebook, cwd=str(reader), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert sum("image/png" in data for data in shown) == 2
    blend = open_run().table("picks").blend_reserve.iloc[-1]
    assert any(f"<td>{blend:,.0f}</td>" in data.get("text/html", "") for data in shown)
