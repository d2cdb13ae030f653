"""Writes the reference pages from the code that they describe: python docs/generate.py"""

import inspect
import re
from argparse import SUPPRESS, Action, ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import docstring_parser
from pydantic import BaseModel

from runoff import flows, models
from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import SCHEMAS, backtest, disclosures
from runoff.flows.cli.parser import build_parser
from runoff.flows.config.template import toml_value
from runoff.flows.settings_file import section_of
from runoff.models import hayne
from runoff.tasks import stages

_GENERATED = "<!-- Written by docs/generate.py from the code. Edit the code, then run it. -->"
_TYPES = {"string": "text", "double": "number", "int32": "integer", "date32[day]": "date"}


def cell(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


def section_lines(section: type[BaseModel], prefix: str) -> Iterator[str]:
    yield from ("| Setting | Default | Meaning |", "| --- | --- | --- |")
    tables = []
    for name, field in section.model_fields.items():
        key, inner = field.alias or name, section_of(field.annotation)
        if inner:
            tables.append((prefix + key, inner, field))
            continue
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        shown = "" if default is None else f"`{toml_value(default)}`"
        shown = "required" if field.is_required() else shown
        yield f"| `{key}` | {shown} | {cell(field.description)} |"
    for place, inner, field in tables:
        heading = f"[{place}]"
        if not isinstance(field.default, BaseModel):
            heading = f"[{heading}]" if field.default == () else f"[{place}.NAME]"
        yield from ("", f"## `{heading}`", "", cell(field.description or inner.__doc__), "")
        yield from section_lines(inner, f"{place}.")


def settings_page() -> Iterator[str]:
    yield from ("# Settings", "", _GENERATED, "")
    yield "`runoff init` writes all of these to a commented `runoff.toml`, which commands read."
    yield "Options on the command line override it. An unknown key is an error."
    yield from ("`runoff models NAME` lists what a model takes under `[options.NAME]`.", "")
    yield from section_lines(Settings, "")


def tables_page() -> Iterator[str]:
    yield from ("# Output tables", "", _GENERATED, "")
    yield "A run folder holds every table below as `NAME.parquet`, empty where it does not apply,"
    yield "beside `manifest.json`, `report.html` and `report.xlsx`. The last ones come from"
    yield "`runoff backtest` and `runoff disclose`. A run with [parts](parts.md) also has tables"
    yield "named `part_NAME`, with the same columns. Amounts are in the input's unit. Later"
    yield from ("releases may add columns and tables, and keep these.", "")
    schemas = SCHEMAS | backtest.TABLES | disclosures.TABLES
    yield ", ".join(f"[{name}](#{name})" for name in schemas)
    for name, schema in schemas.items():
        yield from ("", f"## {name}", "", cell(schema.metadata[b"doc"].decode()), "")
        yield from ("| Column | Type | Meaning |", "| --- | --- | --- |")
        for field in schema:
            kind = _TYPES.get(str(field.type), str(field.type))
            yield f"| `{field.name}` | {kind} | {cell(field.metadata[b'doc'].decode())} |"


_COMMANDS = """\
Commands that take `--config` read `runoff.toml` in the working folder by default. Paths in a
[settings](settings.md) file count from its folder, and options override it. `runoff --version`
prints the version, and `--verbose` makes any command show logs and tracebacks.

| Exit status | Meaning |
| --- | --- |
| 0 | Done. A run with alerts is still published |
| 2 | The input or the settings were refused, or no segment could be reserved |
| 1 | Anything else, including a run that `verify` finds changed |
| 3 | `verify` found a run intact, but made by another version |

`runoff run --json` prints these keys. If nothing is published it has only `status` (`refused` or
`failed`), `error`, and a null `run_dir`.

| Key | Value |
| --- | --- |
| `status` | `published` |
| `run_dir`, `report` | Absolute paths, or addresses, of the run and of its `report.html` |
| `run_id`, `valuation`, `created` | The folder's name, the valuation date, and the time in UTC |
| `previous_run`, `supersedes` | The run that changes are measured from, and the last at this date |
| `segments`, `segments_reserved` | Segments in the input, and those that have a reserve |
| `paid`, `reserve`, `ultimate` | As published, in the reporting currency. Null if unknown |
| `alerts` | The number of alerts |
| `segments_fitted`, `segments_cached` | Segments fitted now, and those taken from the cache |
"""


def option_row(option: Action) -> str:
    value = option.metavar or ("|".join(option.choices) if option.choices else option.dest.upper())
    usage = " ".join([*option.option_strings, *([str(value)] if option.nargs != 0 else [])])
    usage += "..." * (option.nargs in ("*", "+", "..."))
    return f"| `{cell(usage)}` | {cell((option.help or '') % vars(option))} |"


def commands_page() -> Iterator[str]:
    yield from ("# Commands", "", _GENERATED, "", *_COMMANDS.splitlines())
    commands: dict[str, ArgumentParser] = build_parser()._actions[-1].choices
    shared = set(map(option_row, commands["run"]._actions))
    for name, command in commands.items():
        about = cell(command.description).removesuffix(".")
        yield from ("", f"## {name}", "", f"{about[:1].upper()}{about[1:]}.")
        options = [o for o in command._actions if o.dest not in ("help", "verbose")]
        options = [option for option in options if option.help != SUPPRESS]
        same = [o for o in options if name != "run" and option_row(o) in shared]
        if same:
            names = (f"`{(option.option_strings or [option.metavar])[0]}`" for option in same)
            yield from ("", f"As for [run](#run): {', '.join(names)}.")
        if own := [option_row(option) for option in options if option not in same]:
            yield from ("", "| Argument | Meaning |", "| --- | --- |", *own)


API: dict[str, tuple[Any, str]] = {
    "runoff": (flows, "run check open_run Triangle Refused"),
    "runoff.flows": (flows, "Run Checked history verify load_settings reserving_flow"),
    "runoff.models": (
        models,
        "Triangle Grid Selections Model Declined Forecast PredictionError Diagnostics Parameter",
    ),
    "runoff.models.hayne": (hayne, "HayneModel MeanFunction"),
    "runoff.tasks.stages": (
        stages,
        "ingest validate build_triangles split apply_judgement fit weigh pick blend aggregate "
        "tabulate",
    ),
}
MEMBERS = {
    flows.Run: "table plot_range plot_development",
    flows.Triangle: "from_frame to_frame",
    models.Triangle: "from_array increments usable latest_paid incomplete completed at",
    models.Grid: "origins ages future cells latest_age exposed",
    models.Model: "fit _fit",
    models.Forecast: "reserve sample prediction_error diagnostics",
    hayne.MeanFunction: "start factors jacobian",
}
"""The methods and properties that the page shows."""
_ABOUT = {
    "runoff": "[Python](python.md) is the guide. These names are in `runoff.flows` too.",
    "runoff.models": "`MODELS` holds every [model](models.md)'s class, by name.",
    "runoff.tasks.stages": "Each stage is a Prefect task for a flow of your own. Its arguments are "
    "the results of earlier ones. Without `runtime`, it works in this process, with no cache.",
}


def signature(function: Any) -> str:
    """Without its annotations, or `self`."""
    given = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return re.sub(r"=<[^>]*>", "=...", str(inspect.Signature(plain)))


def described(name: str, thing: Any, heading: str) -> Iterator[str]:
    thing = getattr(thing, "fn", thing)  # The function under a Prefect task or flow.
    yield from ("", f"{heading} `{name}`")
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from ("", f"`{name}{signature(thing)}`")
    parse = docstring_parser.parse_from_object if inspect.isclass(thing) else None
    style = docstring_parser.Style.GOOGLE
    doc = parse(thing, style) if parse else docstring_parser.parse(inspect.getdoc(thing), style)
    for words in (doc.short_description, doc.long_description):
        yield from ("", *words.splitlines()) if words else ()
    if rows := [f"| `{p.arg_name}` | {cell(p.description)} |" for p in doc.params]:
        yield from ("", f"| {'Attribute' if parse else 'Argument'} | Meaning |", "| --- | --- |")
        yield from rows
    for returned in doc.many_returns:
        yield from ("", f"Returns: {cell(returned.description)}")
    for error in doc.raises:
        yield from ("", f"Raises `{error.type_name}`: {cell(error.description)}")
    for example in doc.examples:
        yield from ("", "```pycon", *example.description.splitlines(), "```")
    for member in MEMBERS.get(thing, "").split():
        yield from described(f"{name}.{member}", getattr(thing, member), "####")


def api_page() -> Iterator[str]:
    yield from ("# Python API", "", _GENERATED)
    for module, (home, names) in API.items():
        yield from ("", f"## {module}")
        yield from ("", _ABOUT[module]) if module in _ABOUT else ()
        for name in names.split():
            yield from described(name, getattr(home, name), "###")


PAGES = {
    "api.md": api_page,
    "commands.md": commands_page,
    "settings.md": settings_page,
    "tables.md": tables_page,
}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text("\n".join(page()) + "\n", encoding="utf-8")
