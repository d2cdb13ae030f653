"""Each claim's month-by-month movements, in order of claim number."""

import numpy as np
import pyarrow as pa

from ...data_contracts.settings import Settings
from ...models.core.arrays import Ints
from ...models.core.claims import ClaimHistory
from ...models.core.grid import month_number
from ..ingest.engine import first
from ..validate.by_claim import month
from ..validate.ledger_rows import Ledger
from .accepted import Claims
from .gather import Gathered
from .transactions import Batch


def claim_history(
    name: str, listed: pa.Table, segment: Gathered, ledger: Ledger, settings: Settings
) -> ClaimHistory:
    """That of a segment, from its `listed` claims and the movements gathered, which it uses up."""
    # Movements came in order of key; a history is in order of claim number.
    sizes, movements = _reordered(segment.movements, np.argsort(listed["key"].to_numpy()))
    for column, measure in (("case_reserve", "case_reserve"), ("is_open", "closed_count")):
        if measure not in segment.changes:
            movements.pop(column, None)
    if segment.reserves_start:
        del movements["case_reserve"]
    origin, _, age = segment.locate(listed["accident"].to_numpy(), listed["reported"].to_numpy())
    whole, event = None, listed["event"].to_numpy() if "event" in listed.column_names else None
    if starts := settings.triangles.start_of(name):
        known = listed["reported" if "report_date" in ledger.columns else "accident"].to_numpy()
        whole = known >= month_number(starts) + (starts.day > 1)
    return ClaimHistory(
        claim_id=listed["claim_id"].to_numpy(),
        origin=origin,
        report_age=age,
        claim=np.repeat(np.arange(len(listed), dtype=np.int32), sizes),
        covariates={
            header: listed[f"covariate_{n}"].to_numpy()
            for n, header in enumerate(settings.input.covariates)
        },
        whole=whole,
        accident_month=listed["accident"].to_numpy(),
        loss_month=listed["loss_month"].to_numpy() if "loss_date" in ledger.columns else None,
        event=event if event is not None and (event != "").any() else None,
        places=ledger.places,
        **movements,
    )


def _reordered(batches: list[tuple[Ints, Batch]], places: Ints) -> tuple[Ints, Batch]:
    """Move the nth claim gathered, with its movements, to `places[n]`. Empties `batches`."""
    sizes = np.empty(len(places), np.intp)
    sizes[places] = np.concatenate([own for own, _ in batches])
    starts = (np.cumsum(sizes) - sizes)[places]
    moved = {name: np.empty(sizes.sum(), values.dtype) for name, values in batches[0][1].items()}
    while batches:
        own, columns = batches.pop(0)
        shifts, starts = starts[: len(own)] - (np.cumsum(own) - own), starts[len(own) :]
        rows = np.arange(own.sum()) + np.repeat(shifts, own)
        for name, values in columns.items():
            moved[name][rows] = values
    return sizes, moved


def listed_claims(claims: Claims, settings: Settings) -> dict[str, pa.Table]:
    """Each segment's claims, in order of claim number."""
    columns = ["number", "claim_id", "key", f"{month('accident_date')} as accident", "reported"]
    covariates = (f"covariate_{n}" for n in range(len(settings.input.covariates)))
    columns += [f"{_covariate(claims, c, settings)} as {c}" for c in covariates]
    columns += ["coalesce(event, '') as event"] if "event" in claims.ledger.columns else []
    columns += ["loss_month"] if "loss_date" in claims.ledger.columns else []
    query = f"select {', '.join(columns)} from claims order by number, claim_id"
    listed = claims.connection.sql(query).to_arrow_table()
    segments = claims.accepted.shares.segments.to_pylist()
    sizes = np.bincount(listed["number"].to_numpy())
    return dict(zip(segments, map(listed.slice, np.cumsum(sizes) - sizes, sizes), strict=True))


def _covariate(claims: Claims, column: str, settings: Settings) -> str:
    """SQL for a quantity, or for a category if any value is a word or has leading zeros."""
    text = f"replace({column}, ',', '.')" if settings.input.decimal == "," else column
    number = f"try_cast({text} as double)"
    named = f"{column} is not null and ({number} is null or regexp_matches({column}, '^0[0-9]'))"
    if first(claims.connection, f"select 1 from claims where {named} limit 1"):
        return f"coalesce({column}, '')"
    return f"case when isfinite({number}) then {number} end"
