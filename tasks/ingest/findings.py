"""Wording and merging warnings and notes about the data."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...data_contracts.errors import Question
from ...data_contracts.messages import Message

Choices = dict[str, Mapping[str, object]]


def place(file: str | None, row: int | None = None, column: str | None = None) -> str:
    """Where something is, as messages say it."""
    parts = (file, row and f"row {row}", column and f"column '{column}'")
    return ", ".join(part for part in parts if part)


def merged(findings: Iterable[Message]) -> list[Message]:
    """One finding where several tables, such as monthly extracts, have the same."""
    alike: dict[Message, list[Message]] = {}
    for finding in dict.fromkeys(findings):
        alike.setdefault(replace(finding, file=None), []).append(finding)
    return [
        replace(first, words=f"{first.words} (likewise {_some(others)})") if others else first
        for first, *others in alike.values()
    ]


def _some(findings: list[Message], most: int = 3) -> str:
    more = f" and {len(findings) - most:,} more" if len(findings) > most else ""
    return ", ".join(str(finding.file) for finding in findings[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def setting(name: str, value: object) -> str:
    """A line for the settings file, and if it is short, the same for the command line."""
    line = f"{name} = {_toml(value)}"
    return line if isinstance(value, dict) else f"{line} (--set {name}={value})"


def ask(cause: str, choices: Choices) -> Question:
    """A refusal that lists what the input could mean, each with the settings that say so."""
    lines = (f"  If {meaning}: {as_options(given)}" for meaning, given in choices.items())
    question = Question("\n".join([f"{cause}.", *lines]))
    question.cause, question.choices = cause, choices
    return question


def as_options(settings: Mapping[str, object]) -> str:
    """As a user gives them."""
    given = []
    for name, value in settings.items():
        if name == "input.columns" and isinstance(value, dict):
            given += [f'--column "{role}={header}"' for role, header in value.items()]
        else:
            given.append(f"--as-of {value}" if name == "as_of" else setting(name, value))
    return " and ".join(given)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(k)} = {_toml(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)
