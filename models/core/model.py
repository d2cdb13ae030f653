"""The contract that every reserving model keeps."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, Literal

import numpy as np

from .arrays import Bools
from .forecast import Forecast
from .grid import Grid
from .selections import EXCLUSIONS, Basis
from .triangle import Triangle

Reason = Literal[
    "missing_input",
    "too_little_data",
    "unsuitable_data",
    "not_converged",
    "too_large",
    "implausible",
    "failed",
]

# Each need, with the inputs that can meet it and its name in a message.
_NEEDS = {
    "incurred": (("incurred",), "incurred amounts or case reserves"),
    "exposure": (("exposure", "premium"), "exposure or premium"),
    "prior_ultimate": (
        ("prior_ultimate", "premium", "exposure"),
        "prior ultimates, premium or exposure",
    ),
    "claims": (("claims",), "a claim ledger"),
}


class Declined(Exception):
    """The data is valid, but this model cannot fit it. `message` is written for an actuary."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason: Reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


class Model(ABC):
    """A method and its options. Subclasses are frozen dataclasses whose fields are the options."""

    name: ClassVar[str]
    """Its name in settings and tables."""
    title: ClassVar[str] = ""
    """What readers see in place of its name."""
    family: ClassVar[str]
    """The group of like models with which it shares a starting weight in the blend."""
    standard: ClassVar[bool] = True
    """Whether a run fits it without being asked."""
    needs: ClassVar[tuple[str, ...]] = ()
    """Inputs beside paid: any of `incurred`, `exposure`, `prior_ultimate`, `claims`."""
    honours: ClassVar[frozenset[str]] = frozenset()
    """The fields of `Selections` that it obeys. The run reports any other as not honoured."""

    @classmethod
    def honours_on(cls, basis: Basis) -> frozenset[str]:
        """The kinds of selection that it obeys when they are made for this basis."""
        if basis == "paid":
            return cls.honours
        reads_incurred = basis == "incurred" and {"incurred", "claims"} & {*cls.needs}
        return cls.honours & EXCLUSIONS if reads_incurred else frozenset()

    def fit(self, triangle: Triangle) -> Forecast:
        """Forecast the future payments, or raise `Declined`."""
        triangle = triangle.completed()
        for need in self.needs:
            inputs, words = _NEEDS[need]
            if all(getattr(triangle, name) is None for name in inputs):
                raise Declined("missing_input", f"It needs {words}, and the input has none.")
        if "incurred" in self.needs and triangle.claims and triangle.claims.undated_case_reserves:
            raise Declined(
                "unsuitable_data",
                "No case reserve in the ledger ever falls, so they are only today's and past "
                "incurred is unknown. It needs the balance after each transaction.",
            )
        if (unknown := np.isnan(triangle.latest_paid)).any():
            origin = triangle.grid.label(int(unknown.argmax()))
            raise Declined("missing_input", f"Paid to date is unknown for origin {origin}.")
        if triangle.grid.n_ages < 2:
            raise Declined("too_little_data", "Only one age is known, so no development is seen.")
        with np.errstate(all="ignore"):
            forecast = self._fit(triangle)
        if not np.isfinite(forecast.mean).all():
            raise Declined("unsuitable_data", "Its forecast is not finite on this triangle.")
        return forecast

    @abstractmethod
    def _fit(self, triangle: Triangle) -> Forecast:
        """What a new model defines. `fit` has already checked that its `needs` are met."""


def listed(items: Iterable[object], most: int = 4) -> str:
    """For a note or a reason; a long list loses its middle."""
    names = [str(item) for item in items]
    return ", ".join(names if len(names) <= most else [*names[: most - 2], "...", names[-1]])


def origin_names(grid: Grid, which: Bools) -> str:
    return listed(grid.label(i) for i in np.flatnonzero(which))


def link_names(grid: Grid, which: Bools) -> str:
    """Such as `12-24, 24-36 months`."""
    return listed(f"{grid.ages[j]}-{grid.ages[j + 1]}" for j in np.flatnonzero(which)) + " months"
