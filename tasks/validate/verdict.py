"""Collect what the suites find, and decide whether the run may go on."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.errors import Refused
from ...data_contracts.messages import Message
from ...data_contracts.suites import Expectation, expectations
from ...data_contracts.tables import Rows
from ...models.core.arrays import Bools
from ..ingest.findings import counted, place
from ..ingest.source import Source
from .suite import any_may_fail, failures

SHOWN = 10
_MOST_PUT_OFF = 100_000
_SYSTEMATIC = 0.25
"""If this share of the rows fail for one reason, leaving them out is no cure."""
Record = Mapping[Any, Any]


@dataclass
class _Warning:
    first: Message
    rows: int = 0
    segments: set[str] = field(default_factory=set)


class Verdict:
    def __init__(self, sources: list[Source], allowed_share: float, patient: bool = True) -> None:
        """Unless `patient`, rows that the screen finds no fault in wait for `catch_up`."""
        self.sources, self._patient = sources, patient
        self._put_off: list[tuple[str, pd.DataFrame, Callable[[Record], Record]]] = []
        self.allowed_share = allowed_share
        self.rows = 0
        """Rows up to the valuation date, of which the share is taken."""
        self.notes: list[Message] = []
        self._bad: list[tuple[Expectation, pd.DataFrame, Callable[[Record], Record]]] = []
        self._warnings: dict[str, _Warning] = {}

    def judge(
        self, suite: str, rows: pd.DataFrame, explain: Callable[[Record], Record] = dict
    ) -> Bools:
        """Which rows are bad. `explain` adds to a row what only its message needs."""
        bad = np.zeros(len(rows), bool)
        if rows.empty:
            return bad
        wanted = expectations(suite, rows.columns)
        if not self._patient and sum(len(put[1]) for put in self._put_off) < _MOST_PUT_OFF:
            critical = [each for each in wanted if each["severity"] == "critical"]
            if not any_may_fail(rows, critical):
                self._put_off.append((suite, rows, explain))
                return bad
        wanted.sort(key=lambda expectation: expectation["severity"] != "critical")
        for expectation, positions in zip(wanted, failures(rows, wanted), strict=True):
            positions = positions[~bad[positions]]
            if not len(positions):
                continue
            failed = rows.iloc[positions]
            if expectation["severity"] == "critical":
                bad[positions] = True
                self._bad.append((expectation, failed, explain))
            else:
                first = self._finding(expectation, explain(failed.iloc[0].to_dict()))
                warning = self._warnings.setdefault(first.kind, _Warning(first))
                warning.rows += len(failed)
                warning.segments.update(failed["segment"])
        return bad

    def catch_up(self) -> None:
        self._patient = True
        while self._put_off:
            self.judge(*self._put_off.pop(0))
        self.enforce()

    @property
    def bad_rows(self) -> int:
        return sum(len(failed) for _, failed, _ in self._bad)

    @property
    def exceeded(self) -> bool:
        return self.bad_rows > self.allowed_share * self.rows + 1e-9

    def enforce(self, judged: float = 1.0) -> None:
        """Refuse if there are too many bad rows. `judged` is the share of suspects seen."""
        if not self.exceeded:
            return
        each = max(SHOWN // len(self._bad), 2)
        found = [
            self._finding(expectation, explain(row))
            for expectation, failed, explain in self._bad
            for row in failed.head(each).to_dict("records")
        ]
        found.sort(key=lambda finding: (finding.file, finding.row))
        lines = [f"{place(f.file, f.row, f.column)}: {f.words}" for f in found]
        lines = list(dict.fromkeys(lines))  # A row of a wide triangle fails once for each cell.
        if self.bad_rows > len(found):
            lines.append(f"and {self.bad_rows - len(found):,} more")
        count = f"{'At least ' if judged < 1 else ''}{counted(self.bad_rows, 'bad row')}"
        commonest = max(len(failed) for _, failed, _ in self._bad)
        if commonest > max(_SYSTEMATIC * self.rows * judged, 1):
            advice = (
                "so many that the cause is in the file's layout or the settings, not in a few rows"
            )
        elif self.allowed_share:
            advice = f"more than the share of {self.allowed_share:g} that input.quarantine allows"
        else:
            advice = "to be corrected, or left out by allowing a share in input.quarantine"
        raise Refused("\n".join([*lines, f"{count} of {self.rows:,}, {advice}."]))

    def quarantine(self) -> list[Rows]:
        entries = []
        for expectation, failed, explain in self._bad:
            for row in failed.to_dict("records"):
                found = self._finding(expectation, explain(row))
                entry = {"file": found.file, "row": found.row, "column": found.column}
                entry |= {"check": found.kind, "reason": found.words, "segment": found.segment}
                entry |= {c: row.get(c, row.get(f"{c}_change")) for c in ("paid", "case_reserve")}
                entries.append(entry | {"claim_id": row.get("claim_id")})
        entries.sort(key=lambda entry: (entry["file"], entry["row"]))
        return (
            [{name: [entry[name] for entry in entries] for name in entries[0]}] if entries else []
        )

    def findings(self) -> list[Message]:
        """One finding a check, however many rows and segments fail it."""
        found = list(self.notes)
        if self._bad:
            checks = Counter[str]()
            for expectation, failed, _ in self._bad:
                checks[expectation["meta"]["check"].replace("_", " ")] += len(failed)
            reasons = ", ".join(f"{check}: {count:,}" for check, count in checks.items())
            message = f"{counted(self.bad_rows, 'bad row')} quarantined and left out ({reasons})"
            found.append(Message("warning", "quarantine", message))
        for warning in self._warnings.values():
            first, many = warning.first, len(warning.segments) > 1
            spread = f" in {len(warning.segments):,} segments" if many else ""
            more = f" (the first of {warning.rows:,} rows{spread})" if warning.rows > 1 else ""
            segment = None if many else first.segment
            where = (segment, first.file, first.row, first.column)
            found.append(Message("warning", first.kind, first.words + more, *where))
        return found

    def _finding(self, expectation: Expectation, row: Record) -> Message:
        source = self.sources[row["source"]]
        values = {name: _shown(value) for name, value in row.items()}
        role = expectation["meta"].get("role")
        if expectation["kwargs"].get("column") == "unreadable":
            role, _, values["unreadable_text"] = row["unreadable"].partition(":")
        # A wide triangle has a header for each cell.
        by_cell = role not in source.headers and isinstance(row.get("header"), str)
        return Message(
            "warning",
            expectation["meta"]["check"],
            expectation["description"].format_map(values),
            row["segment"] if isinstance(row["segment"], str) else None,
            source.name,
            int(row["row"]),
            row["header"] if by_cell else source.header(role),
        )


def _shown(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return value.isoformat().partition("T")[0]
    return f"{value:.15g}" if isinstance(value, float) else str(value)
