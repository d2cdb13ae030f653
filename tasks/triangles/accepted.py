"""The accepted claims of a ledger."""

from dataclasses import dataclass
from pathlib import Path

from ..ingest.engine import Connection
from ..validate.by_claim import ByClaim, sum_by_claim
from ..validate.ledger_rows import Ledger


@dataclass(frozen=True)
class Claims:
    connection: Connection
    ledger: Ledger
    accepted: ByClaim
    workdir: Path

    @classmethod
    def of(cls, connection: Connection, ledger: Ledger, workdir: Path) -> "Claims":
        """Make the view `claims`, of the accepted rows."""
        accepted = ledger.by_claim
        if ledger.left_out:
            accepted = _summed(connection, ledger, ledger.accepted, workdir)
        connection.execute(f"create view claims as from {accepted.claims}")
        return cls(connection, ledger, accepted, workdir)

    def totals(self) -> dict[tuple[str, str], dict[str, float]]:
        """What the ledger adds up to, by a route apart from that of the triangles."""
        ledger, reasons = self.ledger, list(self.ledger.left_out)
        between = [
            _summed(self.connection, ledger, ledger.without(*reasons[:n]), self.workdir).claims
            for n in range(1, len(reasons))
        ]
        totals = {}
        for role in ledger.incremental if ledger.has_paid else ["incurred"]:
            # In a segment that has incurred, that of a claim with none given is its paid.
            total = "sum(coalesce(incurred, paid)) * (count(incurred) > 0)::int"
            total = total if role == "incurred" else f"sum({role})"
            query = f"select coalesce(segment, ''), coalesce({total}, 0) from"
            sums = [
                dict(self.connection.execute(f"{query} {claims} group by 1").fetchall())
                for claims in (ledger.by_claim.claims, *between, "claims")
            ]
            for segment in sums[0]:
                left = [stage.get(segment, 0) for stage in sums]
                parts = {why: left[n] - left[n + 1] for n, why in enumerate(reasons)}
                parts["input"] = left[0]
                totals[segment, role] = {k: units / 10**ledger.places for k, units in parts.items()}
        return totals


def _summed(connection: Connection, ledger: Ledger, rows: str, workdir: Path) -> ByClaim:
    return sum_by_claim(
        connection, rows, ledger.columns, ledger.incremental, ledger.places, workdir
    )
