"""The commands that help a new user start: a settings file, a ledger, the list of models."""

import inspect
import os
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

from ...data_contracts.errors import Refused
from ...data_contracts.locations import address
from ..console import command_line
from .parser import SETTINGS_FILE
from .text import table


def init(options: Namespace) -> None:
    from ..config.template import settings_template

    path = options.file / SETTINGS_FILE if options.file.is_dir() else options.file
    if path.exists():
        raise Refused(f"{path} already exists. Name another file, or remove it first.")
    inputs = [
        address(given)
        or (given if Path(given).is_absolute() else os.path.relpath(given, path.parent))
        for given in options.input
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(settings_template({"execution.inputs": inputs} if inputs else {}), "utf-8")
    config = "" if path == SETTINGS_FILE else f" --config {command_line(path)}"
    print(f"Wrote {path}. Use it with: runoff run{'' if inputs else ' INPUT'}{config}")


def simulate(options: Namespace) -> None:
    target = options.out or options.file or Path("ledger.csv")
    if options.premium and options.premium.resolve() == target.resolve():
        raise Refused(f"--premium needs a file of its own, not {target}.")
    for path in filter(None, (target, options.premium)):
        if path.suffix not in (".csv", ".parquet"):
            raise Refused(f"{path} must end in .csv or .parquet.")
        if path.exists() and not options.force:
            raise Refused(f"{path} already exists. Name another file, or replace it with --force.")
    from ...tasks.simulate import history_starts, simulate_ledger, simulate_premium

    def given(*names: str) -> dict[str, Any]:
        return {k: value for k in names if (value := getattr(options, k)) is not None}

    size = given("claims", "years", "first_year", "kind")
    ledger = simulate_ledger(**size, **given("as_of", "seed", "catastrophes"))
    _write(ledger, target)
    print(f"Wrote {len(ledger):,} transactions on {ledger.claim_id.nunique():,} claims to {target}")
    if options.premium:
        _write(simulate_premium(**size), options.premium)
        print(f"Wrote premium and exposure to {options.premium}")
    if first := history_starts(size.get("kind", "ordinary"), **given("years", "first_year")):
        print(f"It has no transactions before {first}: set triangles.history_starts to it.")
    if len(ledger) and not options.as_of:
        files = command_line(*filter(None, (target, options.premium)))
        print(
            "It follows every claim to settlement, so value it at an earlier date:\n"
            f"  runoff run {files} --as-of {ledger.accident_date.max().year}-12-31"
        )


def _write(frame: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    (frame.to_csv if path.suffix == ".csv" else frame.to_parquet)(path, index=False)


def models(options: Namespace) -> None:
    from ...data_contracts.settings import Settings
    from ...models import MODELS
    from ...tasks.segments.models import chosen_models

    if options.names:
        chosen = chosen_models(Settings(models=options.names))
        print("\n\n".join(map(_describe, chosen.values())))
        return
    rows = [
        [
            name,
            "yes" if model.standard else "",
            ", ".join(model.needs),
            _about(model).split("\n")[0],
        ]
        for name, model in MODELS.items()
    ]
    print(table(["Model", "Standard", "Also needs", "Method"], rows, left=4))
    print("\n`runoff models NAME` shows a model's options.")


def _about(model: Any) -> str:
    return inspect.getdoc(model) or ""


def _describe(model: Any) -> str:
    from ..config.template import comment, toml_value

    lines = [f"{model.name}: {_about(model)}", "", f"[options.{model.name}]"]
    kinds, notes = get_type_hints(type(model)), _field_notes(type(model))
    for field in fields(model):
        value, kind = getattr(model, field.name), kinds[field.name]
        choices = get_args(kind) if get_origin(kind) is Literal else ()
        among = f" One of {', '.join(map(toml_value, choices))}." if choices else ""
        lines += comment((notes.get(field.name) or "") + among)
        lines.append(f"# {field.name} = {'...' if value is None else toml_value(value)}")
    return "\n".join(lines if fields(model) else [*lines[:2], "It has no options."])


def _field_notes(model: type) -> dict[str, str | None]:
    from docstring_parser import parse_from_object

    notes = {}
    for base in reversed(model.__mro__[:-2]):
        notes |= {found.arg_name: found.description for found in parse_from_object(base).params}
    return notes
