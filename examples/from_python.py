"""Reserve a pandas frame at two year ends, and see what moved between them.

For a ledger to try it on: runoff simulate ledger.csv --claims 3000
"""

import pandas as pd

import runoff
from runoff.flows import history

ledger = pd.read_csv("ledger.csv", dtype={"claim_id": str})

for as_of in ("2023-12-31", "2024-12-31"):
    published = runoff.run(ledger, as_of=as_of, out="runs", simulations=2000)

print(published)
walk = published.table("walk")
totals = walk[walk.origin.isna()].fillna({"segment": "portfolio"})
print(totals.set_index("segment").select_dtypes("number").round().T)
print(history("runs")[["valuation", "paid", "reserve", "alerts"]].round())
