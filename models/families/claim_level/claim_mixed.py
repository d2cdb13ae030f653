"""`claim_mixed`: reserves for single claims, from the mixed model of Antonio et al. (2006)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

import numpy as np

from ...core.arrays import Floats
from ...core.forecast import Diagnostics, Forecast, Parameter
from ...core.model import Declined, Model
from ...core.selections import EXCLUSIONS
from ...core.triangle import Triangle
from ...development.practice import Change, change_in_adequacy
from .calibrated import Calibrated
from .forecast import ClaimForecast
from .gibbs import fit_gibbs
from .mixed import MixedFit, fit_likelihood
from .payments import Payments
from .profiles import Profiles
from .published import Published
from .replay import Claims
from .settlement import Settlement
from .spread import Spread
from .states import FLOWS, STATE, States
from .table import claims_table
from .transitions import Transitions, jackknife
from .unreported import Counts, unreported_counts, unreported_payments

_type_hints = cache(get_type_hints)


@dataclass(frozen=True)
class ClaimMixed(Model):
    """A lognormal mixed model of each claim's cumulative paid, plus unreported claims."""

    name = "claim_mixed"
    title = "Individual claims"
    family = "claim_level"
    needs = ("claims",)
    honours = EXCLUSIONS

    predictor: Literal["calibrated", "mean", "median"] = "calibrated"
    """`mean` and `median` are the paper's; `calibrated` also uses case reserves and status."""
    estimation: Literal["reml", "ml", "gibbs"] = "reml"
    """How the mixed model is fitted."""
    settlement: Literal["hazard", "known"] = "hazard"
    """For the paper's predictors: when open claims settle."""
    settlement_age: str | None = None
    """With known settlement, the covariate that holds each claim's age then, in months."""
    chains: int = 4
    """Number of Gibbs chains."""
    iterations: int = 1000
    """Draws kept from each chain, after a quarter as many have been discarded."""
    seed: int = 0
    """Seed of the Gibbs chains."""

    def __post_init__(self) -> None:
        for option, kind in _type_hints(type(self)).items():
            if get_origin(kind) is Literal and getattr(self, option) not in get_args(kind):
                raise ValueError(f"{option} must be one of {', '.join(get_args(kind))}")
        if self.settlement == "known" and self.predictor == "calibrated":
            raise ValueError('known settlement needs the predictor "mean" or "median"')
        if self.settlement_age is not None and self.settlement != "known":
            raise ValueError('settlement_age needs settlement = "known"')
        for option, least in (("chains", 2), ("iterations", 20), ("seed", 0)):
            if getattr(self, option) < least:
                raise ValueError(f"{option} must be at least {least}")

    def fit(self, triangle: Triangle) -> Forecast:
        if triangle.recorded is not None:
            triangle = replace(triangle, claims=triangle.recorded.claims)
        return super().fit(triangle)

    def _fit(self, triangle: Triangle) -> ClaimForecast:
        grid, claims = triangle.grid, Claims(triangle)
        if self.predictor != "calibrated" and not claims.whole.all():
            message = "The paper's predictors need whole claims, and early rows are missing."
            raise Declined("missing_input", message)
        profiles = Profiles(claims, ignored=[self.settlement_age or ""])
        fit = fit_likelihood(profiles, restricted=self.estimation != "ml")
        if self.estimation == "gibbs":
            fit = fit_gibbs(fit, self.chains, self.iterations, self.seed)

        adequacy = change_in_adequacy(triangle.history)
        states = States(fit, adequacy.to_today(grid) if adequacy else np.ones(grid.shape))
        transitions = Transitions.fit(states)
        spread = Spread.fit(states, transitions)
        parameters = [*fit.parameters(), Parameter("yearly severity trend", states.yearly_trend)]
        if self.predictor == "calibrated":
            reported = Calibrated(states, transitions, spread)
            parameters += _worth(claims, transitions)
        else:
            settlement = (
                Settlement.known(claims, self.settlement_age)
                if self.settlement == "known"
                else Settlement.by_hazard(claims)
            )
            reported = Published(fit, settlement, median=self.predictor == "median")
            if self.settlement == "hazard":
                names = (f"settlement hazard at {age} months" for age in grid.ages[1:])
                parameters += map(Parameter, names, settlement.hazard[1:].tolist())

        def unreported(counts: Counts) -> tuple[Payments, Floats]:
            payments = unreported_payments(counts, states, transitions, spread)
            return payments, counts.expected[0].sum(axis=1)

        counts = unreported_counts(triangle, claims, transitions.reports)
        sizes = {"claims": len(claims), "open_claims": int(profiles.now.is_open.sum())}
        return ClaimForecast(
            grid,
            reported.payments(),
            *unreported(counts),
            occurred=unreported(counts.to_valuation()) if grid.exposed[-1] < 1 else None,
            found=Diagnostics(
                parameters,
                {**sizes, **fit.statistics},
                residuals=spread.residuals if self.predictor == "calibrated" else None,
                notes=[*fit.notes, *self._notes(fit, adequacy)],
            ),
            claims_table=lambda: claims_table(profiles, reported.claim_reserves()),
        )

    def _notes(self, fit: MixedFit, adequacy: Change | None) -> list[str]:
        profiles = fit.profiles
        claims = profiles.claims
        notes = [
            f"The covariate {name} is left out: it adds nothing to the other effects."
            for name in profiles.covariates.left_out
        ]
        if claims.history.undated_case_reserves:
            notes.append("No case reserve ever falls, so they are only today's, and are not used.")
        if adequacy:
            notes.append(
                f"Case reserves have {adequacy.described(claims.grid)}. Earlier ones are restated "
                f"for {adequacy.strength:.0%} of that change, as far as it is clear."
            )
        if claims.status is None:
            rule = "moved in the last year" if claims.case_reserve is None else "has a case reserve"
            notes.append(f"The ledger shows no changes of status, so a claim is open if it {rule}.")
        if count := np.count_nonzero(~claims.whole):
            notes.append(
                f"{count:,} claims began before the ledger's history does. Their paid to date is "
                "what it records, and they are left out of the mixed model."
            )
        if not claims.allowed.all() and self.predictor != "calibrated":
            notes.append(
                "Exclusions of links and diagonals reach only settlement and unreported claims: "
                "the paper's predictors use a claim's whole history."
            )
        return notes


def _worth(claims: Claims, transitions: Transitions) -> list[Parameter]:
    """A claim's expected remainder, per unit of each part of its state."""
    value = transitions.value[:, :-1, FLOWS:]
    money = [claims.unit if "typical" in name else 1 for name in STATE]
    net = (value[..., 0] - value[..., 1]) * money
    errors = np.sqrt((jackknife(net) ** 2).sum(axis=-1))
    return [
        Parameter(f"{name} at {age} months", float(net[0, a, part]), float(errors[a, part]))
        for part, name in enumerate(STATE)
        for a, age in enumerate(claims.grid.ages[:-1])
    ]
