"""The commented settings file, written from the settings' own docstrings."""

import textwrap
from collections.abc import Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ...data_contracts.settings import Settings
from ..settings_file import section_of

_HEADER = """\
## Settings for runoff, which reads runoff.toml in the working folder, or the file after --config.
## A line that starts with one # shows a setting and its default: remove the # to change it.
## "..." stands where there is no default. Paths count from the folder of this file.
"""


def settings_template(given: Mapping[str, Any] | None = None) -> str:
    """`given` holds settings to switch on, by their full name, such as `execution.inputs`."""
    return "\n".join([_HEADER, *_section(Settings, "", given or {})]).rstrip() + "\n"


def _section(section: type[BaseModel], prefix: str, given: Mapping[str, Any]) -> list[str]:
    lines, tables = [], []
    for name, field in section.model_fields.items():
        key = field.alias or name
        place = prefix + key
        inner = section_of(field.annotation)
        about = field.description or (inner and inner.__doc__) or ""
        if inner and isinstance(field.default, BaseModel):
            tables += ["", *comment(about), f"[{place}]", "", *_section(inner, f"{place}.", given)]
        elif inner and not prefix:
            # A table that is not there by default. Most can be repeated.
            header = f"# [{place}]" if field.default is None else f"# [[{place}]]"
            tables += ["", *comment(about), header, "", *_section(inner, f"{place}.", {})]
        else:
            keys = f" Each is a table with: {', '.join(inner.model_fields)}." if inner else ""
            line = f"{key} = {toml_value(given[place])}" if place in given else None
            lines += [*comment(about + keys), line or f"# {key} = {_default(field)}", ""]
    return lines + tables


def _default(field: FieldInfo) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return "..." if default is None else toml_value(default)


def toml_value(value: Any) -> str:
    """On one line."""
    value = to_jsonable_python(value)
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        pairs = (f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def comment(text: str | None) -> list[str]:
    words = " ".join((text or "").split())
    return textwrap.wrap(words, 98, initial_indent="## ", subsequent_indent="## ")
