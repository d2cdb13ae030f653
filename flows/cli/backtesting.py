"""`runoff backtest`: value at a past date, and compare with what the input shows was paid since."""

import json
from argparse import Namespace
from typing import Any

from ...data_contracts.errors import Refused
from ...tasks.imports import quick_imports
from ..config.checks import check_request
from .inspecting import outside_runs
from .options import request_from
from .text import table


def backtest(options: Namespace) -> None:
    request = request_from(options, out=None)
    check_request(request, publishing=False)
    if request.settings.as_of is None:
        raise Refused("A backtest needs --as-of: a past date, with later payments in the input.")
    with quick_imports():
        from ...models.core.grid import month_number
        from ...tasks.backtest import backtest as score
        from ...tasks.runtime.calculation import Calculation
        from ..progress import progress_bar
        from ..steps import read_book, working_folder

    with progress_bar() as progress:
        with working_folder() as folder:
            book = read_book(request, folder)
        with working_folder() as folder:
            later = read_book(request.at(None), folder)
        grid = next(iter(book.triangles.values())).grid
        steps = (month_number(later.valuation) - month_number(book.valuation)) // grid.step_months
        if steps < 1:
            raise Refused(
                f"The input ends at {later.valuation}, less than one development period after "
                f"{book.valuation}. Choose an earlier --as-of."
            )
        if later.valuation != grid.period_end(steps):
            with working_folder() as folder:
                later = read_book(request.at(grid.period_end(steps)), folder)
        out = outside_runs(options.out)
        with Calculation(book, request.settings, progress=progress) as calculation:
            weighed = calculation.weighed()
        rows = score(*weighed, later.triangles, request.settings, out).to_pylist()

    if options.json:
        dates = {"valuation": str(book.valuation), "known_to": str(later.valuation)}
        print(json.dumps({"directory": str(out.absolute()), **dates, "models": rows}))
        return
    print(f"Forecasts at {book.valuation}, against payments up to {later.valuation}\n")
    header = ["Model", f"{rows[0]['case'].capitalize()}s", "CRPS / Mack", "95% interval"]
    print(table([*header, "90% range held", "KS", "Error"], [_line(row) for row in rows]))
    print("\nLower CRPS is better; an interval wholly below 1 is a clear gain on Mack.")
    if rows[0]["case"] == "origin":
        print("Origins of one segment move together, so the intervals are narrower than the truth.")
    print(f"The tables and calibration.png are in {out}")


def _line(row: dict[str, Any]) -> list[str]:
    def shown(name: str, style: str) -> str:
        return "-" if row[name] is None else format(row[name], style)

    return [
        row["model"],
        str(row["cases"]),
        shown("crps_vs_mack", ".2f"),
        f"{shown('crps_vs_mack_low', '.2f')} to {shown('crps_vs_mack_high', '.2f')}",
        shown("coverage_90", ".0%"),
        shown("ks", ".2f"),
        shown("paid_error", ".1%"),
    ]
