"""Settings, from a TOML file and from what the caller says on top of it."""

import difflib
import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..data_contracts.errors import Refused
from ..data_contracts.locations import anchored_database, local_path
from ..data_contracts.settings import Settings
from ..data_contracts.settings.input import InputSettings

Config = str | PathLike[str] | Settings | None


def load_settings(config: Config = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read and check a settings file. `overrides` is a dict of the same tables.

    Paths in a file count from its folder; those in `overrides`, from the working folder.
    """
    if isinstance(config, Settings) or config is None:
        settings = config or Settings()
    else:
        path = local_path(config).expanduser()
        settings = _anchored(_validated(_read(path), f"{path}: "), path.absolute().parent)
    if overrides:
        given = settings.model_dump(by_alias=True, exclude_unset=True)
        settings = _validated(_merged(given, overrides), "")
    return _anchored(settings, Path.cwd())


def assigned(assignments: Iterable[str]) -> dict[str, Any]:
    """Overrides from lines such as `input.amounts=incremental`. Text needs no quotes."""
    overrides: dict[str, Any] = {}
    for line in assignments:
        name, equals, value = line.partition("=")
        if not equals:
            raise Refused("--set takes SETTING=VALUE, such as input.amounts=incremental.")
        overrides = _merged(overrides, _assignment(name.strip(), value))
    return overrides


def _assignment(name: str, value: str) -> dict[str, Any]:
    """As TOML reads the value, unless the setting takes only text, as for a header 2024."""
    readings = []
    for text in (value, json.dumps(value, ensure_ascii=False)):
        with suppress(tomllib.TOMLDecodeError):
            readings.append(tomllib.loads(f"{name} = {text}"))
    if not readings:
        raise Refused(
            f"--set: {name!r} is not the name of a setting. Put a part with spaces in quotes."
        )
    try:
        Settings.model_validate(readings[0])
    except ValidationError as error:
        if any(found["type"] == "string_type" for found in error.errors()):
            return readings[-1]
    return readings[0]


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        raise Refused(f"There is no settings file {path}. `runoff init` writes one.") from None
    except (IsADirectoryError, PermissionError) as error:
        raise Refused(f"The settings file {path} cannot be read: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise Refused(f"{path} is not valid TOML: {error}") from None


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, but an empty one clears what was there."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both and value else value
    return merged


def _anchored(value: Any, folder: Path) -> Any:
    """The same settings, with every path that was given made absolute."""
    if isinstance(value, Path):
        return folder / local_path(value).expanduser()
    if isinstance(value, InputSettings) and value.database:
        value = value.model_copy(update={"database": anchored_database(value.database, folder)})
    if isinstance(value, BaseModel):
        given = {name: _anchored(getattr(value, name), folder) for name in value.model_fields_set}
        return value.model_copy(update=given)
    if isinstance(value, tuple | list):
        return type(value)(_anchored(item, folder) for item in value)
    if isinstance(value, dict):
        return {key: _anchored(item, folder) for key, item in value.items()}
    return value


def _validated(data: Mapping[str, Any], source: str) -> Settings:
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        # Values are not quoted: one may be a password in the wrong place.
        raise Refused("\n".join(source + _in_words(found) for found in error.errors())) from None


def _in_words(error: ErrorDetails) -> str:
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])[1:]
    if error["type"] == "extra_forbidden":
        names = _setting_names(Settings)
        same = [name for name in names if name.rpartition(".")[2] == error["loc"][-1]]
        close = same or difflib.get_close_matches(place, names, n=1, cutoff=0.7)
        return f"{place} is not a setting." + (f" Did you mean {close[0]}?" if close else "")
    message = error["msg"].removeprefix("Value error, ").replace("a valid tuple", "a list")
    return f"{place}: {message}" if place else message


def section_of(annotation: Any) -> type[BaseModel] | None:
    """The kind of table that a setting holds one or several of, if any."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _setting_names(section: type[BaseModel]) -> list[str]:
    names = []
    for name, field in section.model_fields.items():
        names.append(name)
        if inner := section_of(field.annotation):
            names += [f"{name}.{key}" for key in _setting_names(inner)]
    return names
