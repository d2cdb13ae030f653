"""Builds the benchmarks' Schedule P data from the Casualty Actuarial Society's public files.

usage: python benchmarks/build_panel.py CAS_FOLDER OUT_FOLDER

CAS_FOLDER holds the files for accident years 1988-1997, named `comauto_pos.csv` and so on. It
writes `all_insurers.parquet`, and `panel.parquet` with the insurers listed in `panel.toml`.
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

PANEL = tomllib.loads(Path(__file__).with_name("panel.toml").read_text("utf-8"))


def read_line(path: Path) -> pd.DataFrame:
    """Amounts are net of reinsurance, and incurred is without bulk reserves."""
    # Each file ends its headers with the letter of its part of Schedule P, as in `BulkLoss_C`.
    filed = pd.read_csv(path).rename(columns=lambda header: header.partition("_")[0].strip())
    amounts = {
        "paid": filed.CumPaidLoss,
        "incurred": filed.IncurLoss - filed.BulkLoss,
        "premium": filed.EarnedPremNet,
    }
    places = {
        "segment": path.name.partition("_")[0] + "-" + filed.GRCODE.astype(str),
        "origin": filed.AccidentYear,
        "development": 12 * filed.DevelopmentLag,
    }
    return pd.DataFrame(places | {name: values.astype(float) for name, values in amounts.items()})


def build(source: Path, out: Path) -> None:
    if not (files := sorted(source.glob("*_pos.csv"))):
        sys.exit(f"{source} has no file such as comauto_pos.csv.")
    rows = pd.concat(map(read_line, files)).sort_values(["segment", "origin", "development"])
    chosen = [f"{line}-{code}" for line, codes in PANEL.items() for code in codes]
    out.mkdir(parents=True, exist_ok=True)
    for name, kept in (("all_insurers", rows), ("panel", rows[rows.segment.isin(chosen)])):
        kept.to_parquet(out / f"{name}.parquet", index=False)
        print(f"{name}.parquet: {kept.segment.nunique()} segments")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    build(*map(Path, sys.argv[1:]))
