"""Asking, in a terminal, what ambiguous input means, and keeping the answers."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from ...data_contracts.errors import Question
from ..console import printable


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def answer(question: Question) -> dict[str, Any]:
    """The settings, as tables, of the meaning that is picked. With none, the question stands."""
    choices = list(question.choices.items())
    lines = (
        f"  {n}. {meaning[0].upper()}{meaning[1:]}" for n, (meaning, _) in enumerate(choices, 1)
    )
    print(printable("\n".join([f"{question.cause}.", *lines])))
    while reply := _reply(f"Which? (1 to {len(choices)}, or Enter to stop) "):
        if reply.isdecimal() and 1 <= int(reply) <= len(choices):
            print()
            return as_tables(choices[int(reply) - 1][1])
    raise question


def as_tables(settings: Mapping[str, object]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name, value in settings.items():
        table, _, key = name.rpartition(".")
        (tables.setdefault(table, {}) if table else tables)[key] = value
    return tables


def offer_to_keep(answers: list[dict[str, Any]], path: Path) -> None:
    """The file's other settings and its comments stay as they are."""
    from ..review.files import SettingsFile

    if _reply(f"Write these answers to {path}? (y/N) ").lower() not in ("y", "yes"):
        return
    file = SettingsFile(path)
    document = tomlkit.parse((text := file.read()).removeprefix("\ufeff"))
    for tables in answers:
        _update(document, tables)
    file.write(tomlkit.dumps(document), over=text)
    print(f"Wrote {path}")


def _update(table: Any, changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping) and key in table:
            _update(table[key], value)
        else:
            table[key] = value


def _reply(prompt: str) -> str:
    with suppress(EOFError):
        return input(prompt).strip()
    return ""
