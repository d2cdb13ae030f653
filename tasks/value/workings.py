"""What a reviewer checks a part's reserve by: its patterns, its methods and its diagnostics."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data_contracts.tables.judgement import AVERAGES
from ...models import Declined
from ...models.core.arrays import Bools, Floats
from ...models.core.selections import BASES, Basis
from ...models.development.averages import average_links
from ...models.development.links import Links, cumulative_of, has_basis
from ...models.development.patterns import to_last_age
from ...models.methods.assumptions import Verdict, assumption_tests
from ...models.methods.berquist_sherman import severity_trend
from ...models.methods.diagnostics import diagnostic_ratios
from ...models.methods.projection import Projection, Projections
from ...models.methods.registry import prior_loss_ratios, ultimates_by_method
from ..fit.adjustment import Adjustment, links_if_any
from ..segments.part import Part


class Development(NamedTuple):
    """One basis of a part."""

    basis: Basis
    averages: dict[str, Floats]
    """Of the link ratios, by their column in `patterns`."""
    known: Bools
    """By origin and link, whether there is a link ratio."""
    links: Links | None = None
    """None if there is no pattern, and then nothing follows."""
    tail: float = 1.0
    inputs: dict[str, Any] | None = None
    """For amounts, by origin: what the methods are worked out from."""
    tests: Mapping[str, Verdict] | None = None

    @property
    def to_ultimate(self) -> Floats:
        assert self.links is not None
        factors = np.where(self.links.from_nothing, np.nan, self.links.factors)
        return self.tail * to_last_age(factors)


class PaidFactors(NamedTuple):
    """As the models take them."""

    links: Links | None
    all_data: Links | None
    """Without the selections."""
    tail_factor: float
    tail_error: float | None
    """None if there is no tail."""


class Workings(NamedTuple):
    methods: dict[str, Floats | Declined]
    priors: dict[str, Floats]
    """By method, the loss ratios that it starts from."""
    bases: list[Development]
    diagnostics: dict[str, Floats]
    factors: PaidFactors


def workings_of(part: Part, adjustment: Adjustment) -> Workings:
    data, tail = Projections(part.triangle), adjustment.tail
    links = None if part.model else links_if_any(part.triangle)
    plain = links_if_any(part.data) if links and part.triangle is not part.data else links
    return Workings(
        ultimates_by_method(data),
        prior_loss_ratios(data),
        [development_of(data, basis) for basis in BASES if has_basis(data.triangle, basis)],
        diagnostic_ratios(part.triangle),
        PaidFactors(links, plain, adjustment.tail_factor, tail.standard_error if tail else None),
    )


def pattern_of(data: Projections, basis: Basis) -> Development:
    """Without the methods' inputs and the tests."""
    triangle, grid = data.triangle, data.triangle.grid
    cumulative = cumulative_of(triangle, basis)
    named = replace(triangle.selections.of(basis), latest_diagonals=None).allowed(grid)
    averages = {
        column: average_links(cumulative, named & (grid.period > -(latest or np.inf)), average)
        for column, (average, latest) in AVERAGES.items()
    }
    found = Development(basis, averages, np.isfinite(np.diff(cumulative)))
    try:
        own = data.of(basis)
    except Declined:
        return found
    return found._replace(links=own.links, tail=own.tail)


def development_of(data: Projections, basis: Basis) -> Development:
    if (found := pattern_of(data, basis)).links is None or basis == "counts":
        return found
    own, cumulative = data.of(basis), cumulative_of(data.triangle, basis)
    tests = assumption_tests(data.triangle.grid, cumulative, own.links.used)
    return found._replace(inputs=_inputs(own) | {"unrecorded": data.unrecorded}, tests=tests)


def _inputs(own: Projection) -> dict[str, object]:
    grid = own.triangle.grid
    rows: dict[str, object] = {
        "development": grid.ages[grid.latest_age],
        "latest": own.latest,
        "to_ultimate": 1 / np.where(own.developed > 0, own.developed, np.nan),
        "earned": own.earned,
        "excluded": ~own.triangle.selections.included(grid, own.basis),
    }
    with suppress(Declined):
        rows |= {"prior_ultimate": own.prior.prior, "prior_stated": own.prior.stated}
    with suppress(Declined):
        rows["cape_cod_prior"] = own.cape_cod_prior
    if own.basis == "incurred":
        with suppress(Declined):
            rows["severity_trend"] = severity_trend(own.triangle)
    return rows
