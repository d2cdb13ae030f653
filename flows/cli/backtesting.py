"""`runoff backtest`: value at a past date, and compare with what the input shows was paid since."""

import json
from argparse import Namespace
from typing import Any

from ...tasks.runtime.imports import quick_imports
from ..config.checks import check_request
from .options import request_from
from .text import table


def backtest(options: Namespace) -> None:
    request = request_from(options, out=None)
    check_request(request, publishing=False)
    with quick_imports():
        from ...tasks.backtest.hiding import Hiding
        from ..backtest import run_backtest

    result = run_backtest(request, options.out, Hiding(options.latest_origins, options.last_age))
    rows, out = result.summary.to_pylist(), options.out
    if options.json:
        dates = {"valuation": str(result.valuation), "known_to": str(result.known_to)}
        print(json.dumps({"directory": str(out.absolute()), **dates, "models": rows}))
        return
    print(f"Forecasts at {result.valuation}, against payments up to {result.known_to}\n")
    header = ["Model", f"{rows[0]['case'].capitalize()}s", "CRPS / Mack", "95% interval"]
    print(table([*header, "90% range held", "KS", "Error"], [_line(row) for row in rows]))
    print("\nLower CRPS is better; an interval wholly below 1 is a clear gain on Mack.")
    if rows[0]["case"] == "origin":
        print("Origins of one segment move together, so the intervals are narrower than the truth.")
    (blend,) = (row for row in rows if row["model"] == "blend")
    if blend["tail_actual"] or blend["tail_mean"]:
        print(
            f"After the last age, the blend's tail expected {blend['tail_mean']:,.0f} by then, "
            f"and {blend['tail_actual']:,.0f} was paid."
        )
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
