"""What a segment's treaties take of its paid and of its future payments."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.claims import ClaimHistory
from ..core.model import Declined
from ..core.triangle import Triangle
from .claim_parts import event_scenarios, yearly_cells
from .joint import Payable, scaled, signed_sum, timed
from .scenarios import Scenarios, at_case_reserves, claim_totals, event_indices, simulate_claims
from .treaties import Layers, Terms, kept_share, retained


class Ceded(NamedTuple):
    paid: Floats
    """By origin."""
    future: Payable
    notes: list[str]


def cede(
    triangle: Triangle,
    treaties: Sequence[Terms],
    gross: Payable,
    of_events: Floats | None,
    estimates: Mapping[str, tuple[float, float | None]],
) -> Ceded:
    """`of_events` are the draws, by origin, of the part of `gross` that is due to marked events."""
    grid = triangle.grid
    kept = kept_share(treaties, grid.n_origins)
    paid, parts, notes = (1 - kept) * triangle.latest_paid, [scaled(gross, 1 - kept[:, None])], []
    layers = [terms for terms in treaties if terms.retention is not None]
    if layers and triangle.history and (claims := triangle.history.claims):
        to_date, origin = claim_totals(claims)[0], claims.origin
        net = retained(to_date, origin, event_indices(claims)[1], treaties)
        paid += np.bincount(origin, kept[origin] * to_date - net, grid.n_origins)

        groups: list[tuple[Scenarios, Floats]] = []
        if retentions := [terms.retention or 0 for terms in layers if not terms.each_event]:
            others = gross.draws.by_origin - (0 if of_events is None else of_events)
            groups.append((_scenarios(claims, triangle, min(retentions), notes), others))
        if of_events is not None:
            groups.append((event_scenarios(claims, grid, estimates)[0], of_events))
        for scenarios, draws in groups:
            recoveries = Layers(scenarios, treaties)
            timing = yearly_cells(recoveries.timing(), gross.draws.grid)
            parts.append(timed(gross, recoveries.draws(draws), timing))
    return Ceded(paid, signed_sum([(1, part) for part in parts]), notes)


def _scenarios(
    claims: ClaimHistory, triangle: Triangle, retention: float, notes: list[str]
) -> Scenarios:
    try:
        return simulate_claims(claims, triangle.grid, retention)
    except Declined as declined:
        notes.append(
            f"Claims cannot be simulated one by one. {declined} So the excess of loss is applied "
            "only to open claims, in proportion to their case reserves, and may be understated."
        )
        return at_case_reserves(claims, triangle.grid)
