"""Warnings and notes about the data."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """One row of the `findings` table."""

    severity: Literal["warning", "note"]
    check: str
    message: str
    segment: str | None = None
    file: str | None = None
    row: int | None = None
    column: str | None = None


def place(file: str | None, row: int | None = None, column: str | None = None) -> str:
    """Where something is, as messages say it."""
    parts = (file, row and f"row {row}", column and f"column '{column}'")
    return ", ".join(part for part in parts if part)


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """One finding where several tables, such as monthly extracts, have the same."""
    alike: dict[Finding, list[Finding]] = {}
    for finding in dict.fromkeys(findings):
        alike.setdefault(replace(finding, file=None), []).append(finding)
    return [
        replace(first, message=f"{first.message} (likewise {_some(others)})") if others else first
        for first, *others in alike.values()
    ]


def _some(findings: list[Finding], most: int = 3) -> str:
    more = f" and {len(findings) - most:,} more" if len(findings) > most else ""
    return ", ".join(str(finding.file) for finding in findings[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def setting(name: str, value: object) -> str:
    """A line for the settings file, and if it is short, the same for the command line."""
    line = f"{name} = {_toml(value)}"
    return line if isinstance(value, dict) else f"{line} (--set {name}={value})"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(k)} = {_toml(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)
