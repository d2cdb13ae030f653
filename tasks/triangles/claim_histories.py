"""Each claim's month-by-month movements, in order of claim number."""

import numpy as np
import pyarrow as pa

from ...data_contracts.settings import Settings
from ...models.core.claims import ClaimHistory
from ...models.core.grid import month_number
from ..ingest.engine import first
from ..validate.by_claim import month
from ..validate.ledger_rows import Ledger
from .claims import Claims, segment_number
from .gather import Gathered


def claim_histories(
    listed: pa.Table, segments: dict[str, Gathered], ledger: Ledger, settings: Settings
) -> dict[str, ClaimHistory]:
    histories, start = {}, 0
    for name, segment in segments.items():
        firsts = np.flatnonzero(opens := np.concatenate(segment.movements.pop("opens")))
        own = listed.slice(start, len(firsts))
        start += len(own)
        # Movements came in order of key; a history is in order of claim number.
        rank = np.empty(len(own), np.intp)
        rank[np.argsort(own["key"].to_numpy())] = np.arange(len(own))
        sizes = np.diff(firsts, append=len(opens))[rank]
        order = np.repeat(firsts[rank] - (np.cumsum(sizes) - sizes), sizes)
        order += np.arange(len(opens))
        movements = {
            column: np.concatenate(segment.movements.pop(column))[order]
            for column in list(segment.movements)
        }
        for column, measure in (("case_reserve", "case_reserve"), ("is_open", "closed_count")):
            if measure not in segment.changes:
                movements.pop(column, None)
        if segment.reserves_start:
            del movements["case_reserve"]
        origin, _, age = segment.locate(own["accident"].to_numpy(), own["reported"].to_numpy())
        whole, event = None, own["event"].to_numpy() if "event" in own.column_names else None
        if starts := settings.triangles.start_of(name):
            known = own["reported" if "report_date" in ledger.columns else "accident"].to_numpy()
            whole = known >= month_number(starts) + (starts.day > 1)
        histories[name] = ClaimHistory(
            claim_id=own["claim_id"].to_numpy(),
            origin=origin,
            report_age=age,
            claim=np.repeat(np.arange(len(own), dtype=np.int32), sizes),
            covariates={
                header: own[f"covariate_{n}"].to_numpy()
                for n, header in enumerate(settings.input.covariates)
            },
            whole=whole,
            accident_month=own["accident"].to_numpy(),
            event=event if event is not None and (event != "").any() else None,
            places=ledger.places,
            **movements,
        )
    return histories


def listed_claims(claims: Claims, segments: list[str], settings: Settings) -> pa.Table:
    """The claims, by segment and claim number."""
    columns = ["claim_id", f"{claims.key} as key", f"{month('accident_date')} as accident"]
    covariates = (f"covariate_{n}" for n in range(len(settings.input.covariates)))
    columns += ["reported", *(f"{_covariate(claims, c, settings)} as {c}" for c in covariates)]
    columns += ["coalesce(event, '') as event"] if "event" in claims.ledger.columns else []
    return claims.connection.sql(
        f"select {', '.join(columns)} from claims order by {segment_number(segments)}, claim_id"
    ).to_arrow_table()


def _covariate(claims: Claims, column: str, settings: Settings) -> str:
    """SQL for a quantity, or for a category if any value is a word or has leading zeros."""
    text = f"replace({column}, ',', '.')" if settings.input.decimal == "," else column
    number = f"try_cast({text} as double)"
    named = f"{column} is not null and ({number} is null or regexp_matches({column}, '^0[0-9]'))"
    if first(claims.connection, f"select 1 from claims where {named} limit 1"):
        return f"coalesce({column}, '')"
    return f"case when isfinite({number}) then {number} end"
