"""The published table of claims."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Floats
from .profiles import Profiles


class ClaimReserves(NamedTuple):
    """Remaining payments, in the order of `Claims`."""

    mean: Floats
    sd: Floats
    p05: Floats
    p95: Floats


def claims_table(profiles: Profiles, reserves: ClaimReserves) -> dict[str, Any]:
    claims = profiles.claims
    history, size = claims.history, len(claims)
    figures = {name: claims.in_ledger_order(values) for name, values in reserves._asdict().items()}
    is_open = claims.in_ledger_order(profiles.now.is_open)
    case_reserve = np.full(size, np.nan)
    if history.case_reserve is not None:
        latest = np.flatnonzero(np.diff(history.claim, append=-1))
        case_reserve = np.bincount(history.claim[latest], history.case_reserve[latest], size)
    return {
        "claim_id": history.claim_id,
        "origin": np.array(claims.grid.origins, "datetime64[D]")[history.origin],
        "status": np.array(["closed", "open"], object)[is_open.astype(int)],
        "paid": np.bincount(history.claim, history.paid, size),
        "case_reserve": case_reserve,
        **figures,
        "shortfall": figures["mean"] - case_reserve,
    }
