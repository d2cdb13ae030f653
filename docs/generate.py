"""Writes the two reference pages from the code that they describe: python docs/generate.py"""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import SCHEMAS, backtest, disclosures
from runoff.flows.config.template import toml_value
from runoff.flows.settings_file import section_of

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


PAGES = {"settings.md": settings_page, "tables.md": tables_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_text("\n".join(page()) + "\n", encoding="utf-8")
