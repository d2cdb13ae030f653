"""Each package imports only those listed before it, so there can be no cycle."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ORDER = {
    "models": "core numerics development families tail adjustments methods large_claims "
    "reinsurance blending risk registry hayne",
    "tasks": "runtime store book ingest validate triangles simulate segments fit weigh value "
    "backtest close publish plain stages",
}


def imported(path):
    """The first two names of each module of ours that it imports."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = (*package[: len(package) - node.level + 1], *(node.module or "").split("."))
            module = tuple(filter(None, module))
            yield from ((*module, alias.name)[:2] for alias in node.names)


@pytest.mark.parametrize("folder", ORDER)
def test_no_package_imports_a_later_one(folder):
    order = ORDER[folder].split()
    for path in (ROOT / folder).rglob("*.py"):
        own = path.relative_to(ROOT / folder).parts[0].removesuffix(".py")
        if own != "__init__":
            others = {name for top, name in imported(path) if top == folder}
            assert others <= set(order[: order.index(own) + 1]), path


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [("data_contracts", ()), ("models", ()), ("tasks", ("models", "data_contracts"))],
)
def test_no_folder_imports_one_above_it(folder, allowed):
    for path in (ROOT / folder).rglob("*.py"):
        assert {top for top, _ in imported(path)} <= {folder, *allowed}, path
