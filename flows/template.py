"""The commented settings file, written from the settings' own docstrings."""

import inspect
import textwrap
from collections.abc import Mapping
from typing import Any, get_args, get_origin

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from ..data_contracts.settings import Settings
from .settings_file import section_of

_HEADER = """\
## Settings for runoff. Use them with `runoff run --config FILE`.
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
        if inner is None:
            on = place in given
            value = toml_value(given[place]) if on else _default(field)
            lines += [*comment(field.description), f"{'' if on else '# '}{key} = {value}", ""]
            continue
        about = field.description or (inner.__doc__ and inspect.cleandoc(inner.__doc__))
        tables += ["", *comment(about), _heading(place, field, prefix), ""]
        tables += _section(inner, f"{place}.", given)
    return lines + tables


def _heading(place: str, field: FieldInfo, prefix: str) -> str:
    """A table that is not there by default is commented out, like its settings."""
    if isinstance(field.default, BaseModel):
        return f"# [{place}]" if prefix else f"[{place}]"
    kinds = {get_origin(kind) for kind in (field.annotation, *get_args(field.annotation))}
    if kinds & {tuple, list}:
        return f"# [[{place}]]"
    return f"# [{place}.NAME]" if dict in kinds else f"# [{place}]"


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
