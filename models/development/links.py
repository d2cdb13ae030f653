"""Link ratios and the development pattern, as every model built on them uses them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.forecast import Parameter
from ..core.grid import Grid
from ..core.model import Declined
from ..core.selections import EXCLUSIONS
from ..core.triangle import Triangle
from .ratios import Ratios, divide, fit_ratios

PAID_SELECTIONS = EXCLUSIONS | {"factors"}
"""The kinds of selection that `paid_links` honours."""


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
        back = np.where(self.from_nothing, 0, 1 / self.factors)
        return np.append(np.cumprod(back[::-1])[::-1], 1.0)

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


def paid_links(triangle: Triangle) -> Links:
    """Honours `PAID_SELECTIONS`. Declines if development that is needed was never observed."""
    return fit_links(triangle.grid, triangle.paid, triangle.usable, triangle.selections.factors)


def fit_links(
    grid: Grid, cumulative: Floats, allowed: Bools, selected: Mapping[int, float]
) -> Links:
    """`allowed` marks the cells whose development from the age before may be used."""
    moves = np.diff(cumulative, axis=1)
    used = allowed[:, 1:] & np.isfinite(moves)
    growth = fit_ratios(moves, cumulative[:, :-1], used)
    factors, chosen = 1 + growth.ratio, np.zeros(grid.n_ages - 1, bool)
    for age, factor in selected.items():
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
    origins = listed(np.array(grid.origins)[stalled])
    return [f"Origins that stand at zero get no development from factors: {origins}."]


def link_names(grid: Grid, which: Bools) -> str:
    """Such as `12-24, 24-36 months`."""
    return listed(f"{grid.ages[j]}-{grid.ages[j + 1]}" for j in np.flatnonzero(which)) + " months"


def listed(items: Iterable[object], most: int = 4) -> str:
    names = [str(item) for item in items]
    return ", ".join(names if len(names) <= most else [*names[: most - 2], "...", names[-1]])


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


def future_columns(grid: Grid) -> Iterator[tuple[int, slice, Ints]]:
    """Age by age: the origins for which it is still to come, and their places in a draw."""
    place = grid.future.cumsum().reshape(grid.shape) - 1
    for age, count in enumerate(grid.future.sum(axis=0).tolist()):
        if count:
            origins = slice(grid.n_origins - count, None)
            yield age, origins, place[origins, age]


def single(values: Floats) -> Floats:
    """In single precision, with a last axis along which draws can run."""
    return values.astype(np.float32)[..., None]
