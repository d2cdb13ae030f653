"""Link ratios and the development pattern, as every model built on them uses them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.forecast import Parameter
from ..core.grid import Grid
from ..core.model import Declined, link_names, origin_names
from ..core.selections import EXCLUSIONS, Basis, Selections
from ..core.sharing import shared
from ..core.triangle import Triangle
from ..numerics.arithmetic import divide
from .averages import average_links
from .patterns import pattern_of
from .ratios import Ratios, fit_ratios

LINK_SELECTIONS = EXCLUSIONS | {"factors", "average"}
"""The kinds of selection that `fit_links` honours."""
_FIELDS = {"paid": "paid", "incurred": "incurred", "counts": "reported_count"}


@dataclass(frozen=True)
class Links:
    """Development from each age to the next, so every array has one column fewer than the grid."""

    grid: Grid
    factors: Floats
    """Selected where there is a selection, otherwise volume-weighted; 1 without any volume."""
    growth: Ratios
    """The data's own factors less 1, and Mack's variances about them."""
    used: Bools
    selected: Bools
    """Ages whose factor is typed in, or is an average other than the volume-weighted one."""
    from_nothing: Bools
    """Ages at which the amounts are all zero, though some follow: the factor is infinite."""

    @property
    def pattern(self) -> Floats:
        """Share of the amount at the last age that is reached by each age."""
        if (self.factors <= 0).any():
            where = link_names(self.grid, self.factors <= 0)
            raise Declined(
                "unsuitable_data", f"There is no pattern: the factor is not positive at {where}."
            )
        return self.shares

    @cached_property
    def shares(self) -> Floats:
        """The same, but NaN before a factor that is not positive."""
        factors = np.where(self.factors > 0, self.factors, np.nan)
        return pattern_of(np.where(self.from_nothing, np.inf, factors))

    def project(self, latest: Floats) -> Floats:
        """Expected cumulative amounts; cells up to the valuation date hold the latest one."""
        steps = np.where(self.grid.future, np.append(1.0, self.factors), 1.0)
        return latest[:, None] * steps.cumprod(axis=1)

    def parameters(self) -> list[Parameter]:
        return link_parameters(self.grid, "factor", self.factors, self.growth.standard_error)

    def residuals(self) -> Floats:
        return standardised(self.growth)

    def notes(self) -> list[str]:
        notes = []
        if (bare := (self.growth.volume == 0) & ~self.selected).any():
            where = link_names(self.grid, bare)
            notes.append(f"There is no volume to estimate a factor from at {where}; 1 is used.")
        if (blind := (self.growth.volume == 0) & self.selected).any():
            where = link_names(self.grid, blind)
            notes.append(f"The factors selected at {where} have no data, and so no uncertainty.")
        seen = self.growth.observations[self.growth.observations > 0]
        if len(seen) and seen[0] == 1:
            notes.append(
                "The earliest development is seen in one origin only, so its variance cannot be "
                "estimated. It is taken to be as uncertain as it is large."
            )
        return notes


def has_basis(triangle: Triangle, basis: Basis) -> bool:
    amounts = getattr(triangle, _FIELDS[basis])
    return amounts is not None and not np.isnan(amounts).all()


def cumulative_of(triangle: Triangle, basis: Basis) -> Floats:
    """The triangle's amounts, or its reported counts. Declines if it has none."""
    if not has_basis(triangle, basis):
        needed = "reported counts" if basis == "counts" else basis
        raise Declined("missing_input", f"It needs {needed}, and the input has none.")
    return getattr(triangle, _FIELDS[basis])


def latest_of(triangle: Triangle, basis: Basis) -> Floats:
    """Each origin's amount to date. Declines if one is unknown."""
    latest = triangle.latest(cumulative_of(triangle, basis))
    if (unknown := np.isnan(latest)).any():
        origin = triangle.grid.label(int(unknown.argmax()))
        message = f"{basis.capitalize()} to date is unknown for origin {origin}."
        raise Declined("missing_input", message)
    return latest


@shared
def links_of(triangle: Triangle, basis: Basis) -> Links:
    """The links of one basis, under the selections for that basis."""
    return fit_links(triangle.grid, cumulative_of(triangle, basis), triangle.selections.of(basis))


def paid_links(triangle: Triangle) -> Links:
    return links_of(triangle, "paid")


def fit_links(grid: Grid, cumulative: Floats, selections: Selections) -> Links:
    """Of any cumulative array, given `Selections.of` its basis.

    Declines if development that is needed was never observed.
    """
    moves = np.diff(cumulative, axis=1)
    allowed = selections.allowed(grid)
    used = allowed[:, 1:] & np.isfinite(moves)
    growth = fit_ratios(moves, cumulative[:, :-1], used)
    factors, chosen = 1 + growth.ratio, np.zeros(grid.n_ages - 1, bool)
    if selections.average not in (None, "volume"):
        chosen = growth.observations > 0
        factors[chosen] = average_links(cumulative, allowed, selections.average)[chosen]
    for age, factor in selections.factors.items():
        if age < len(factors):
            factors[age], chosen[age] = factor, True
    require_development(grid, used | chosen)
    from_nothing = (growth.observations == 0) & (moves.sum(axis=0, where=used) > 0) & ~chosen
    return Links(grid, factors, growth, used, chosen, from_nothing)


def require_development(grid: Grid, used: Bools) -> None:
    """Links beyond the last one seen are a matter of the tail; a gap before it is fatal."""
    seen, needed = used.sum(axis=0) > 0, grid.future[-1, 1:]
    if needed.any() and not seen.any():
        raise Declined(
            "too_little_data",
            "No link between two successive ages is both known and left in by the selections. "
            "Supply an earlier diagonal, or select the factors.",
        )
    later = np.logical_or.accumulate(seen[::-1])[::-1]
    if (gaps := needed & later & ~seen).any():
        raise Declined(
            "too_little_data",
            f"Development at {link_names(grid, gaps)} is unknown or excluded for every origin.",
        )


def stalled_notes(grid: Grid, latest: Floats) -> list[str]:
    """A warning about origins with ages to come, but nothing for a factor to multiply."""
    if not (stalled := (latest == 0) & grid.future[:, -1]).any():
        return []
    origins = origin_names(grid, stalled)
    return [f"Origins that stand at zero get no development from factors: {origins}."]


def link_parameters(
    grid: Grid, name: str, values: Floats, errors: Floats | None = None
) -> list[Parameter]:
    ages = grid.ages.tolist()
    return [
        Parameter(f"{name}_{ages[j]}_{ages[j + 1]}", value, None if errors is None else errors[j])
        for j, value in enumerate(values.tolist())
    ]


def standardised(ratios: Ratios) -> Floats:
    """Residuals of a fit to the links, each in the cell where its link ends."""
    residuals = divide(ratios.deviations, np.sqrt(ratios.variance))
    residuals[(ratios.deviations == 0) | (ratios.observations < 2)] = np.nan
    return np.insert(residuals, 0, np.nan, axis=1)
