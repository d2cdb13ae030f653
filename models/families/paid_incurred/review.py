"""What a reviewer is shown of a paid-incurred fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.forecast import Diagnostics, Parameter
from ...core.grid import Grid
from .evidence import ROUNDING, Evidence


@dataclass(frozen=True)
class Review:
    grid: Grid
    evidence: Evidence
    mean: Floats
    error: Floats
    sd: Floats
    """Of each step: its posterior mean, the standard error of that, and its standard deviation."""
    reads_incurred: bool

    def diagnostics(self) -> Diagnostics:
        links = self.grid.n_ages - 1
        means = [f"phi_{j + 1}" for j in range(links)]
        sds = [f"sigma_{j + 1}" for j in range(links)]
        if self.reads_incurred:
            means += [*(f"psi_{j}" for j in range(links)), "gap"]
            sds += [*(f"tau_{j}" for j in range(links)), "gap_sd"]
        parameters = [
            *map(Parameter, means, self.mean.tolist(), self.error.tolist()),
            Parameter("sigma_0", float(np.sqrt(self.evidence.first_variance))),
            *map(Parameter, sds, self.sd.tolist()),
        ]
        return Diagnostics(parameters, residuals=self._residuals(), notes=self._notes())

    def _residuals(self) -> Floats:
        """Of the paid log link ratios, at the age where each ends."""
        links, evidence = self.grid.n_ages - 1, self.evidence
        residuals = np.full(self.grid.shape, np.nan)
        residuals[:, 1:] = (evidence.steps[:, :links] - self.mean[:links]) / self.sd[:links]
        residuals[:, 1:][:, evidence.count[:links] < 2] = np.nan
        return residuals

    def _notes(self) -> list[str]:
        grid, evidence = self.grid, self.evidence
        latest = np.arange(grid.n_origins), grid.latest_age
        paid, incurred = (np.isfinite(x) for x in (evidence.log_paid, evidence.log_incurred))
        notes = []
        if self.sd[-1] > 0 or abs(self.mean[-1]) > ROUNDING:
            notes.append(
                f"Paid has not met incurred at {grid.ages[-1]} months: incurred is expected to be "
                f"{np.exp(self.mean[-1]):.3f} times paid then. The reserve leaves out that gap."
            )
        positive = paid & incurred if self.reads_incurred else paid
        if missing := int((~positive & ~grid.future).sum()):
            notes.append(
                f"Link ratios to or from an unknown, zero or negative amount are left out "
                f"(cells: {missing})."
            )
        for basis, early in zip(
            ("Paid", "Incurred"), np.split(evidence.too_early[:-1], 2), strict=True
        ):
            if early.any():
                notes.append(
                    f"{basis} up to {grid.ages[:-1][early][-1]} months is too small and erratic to "
                    "develop, and is taken as unknown."
                )
        paid, incurred = paid[latest], incurred[latest]
        treatments: dict[str, Bools] = {
            "No payments are forecast where there is no positive amount to develop": ~(
                paid | incurred
            ),
            "Incurred alone is developed where paid is unknown or not positive": ~paid & incurred,
            "Paid alone is developed where incurred is unknown or not positive": (
                paid & ~incurred & self.reads_incurred
            ),
        }
        for words, origins in treatments.items():
            if named := [grid.label(i) for i in np.flatnonzero(origins & grid.future[:, -1])]:
                notes.append(f"{words}: origin {', '.join(named)}.")
        return notes
