"""Runs on ledgers, for the tests of parts and reinsurance."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.tasks import plain

from .runs import run_book

AS_OF = "2024-12-31"
_WORK = tempfile.TemporaryDirectory()
"""It lasts, since publishing a book copies the snapshots of its frames from here."""


def read_input(*inputs, **given):
    settings = Settings(**given)
    folder = Path(tempfile.mkdtemp(dir=_WORK.name))
    validated = plain.validate(plain.ingest(list(inputs), settings, folder), settings)
    return plain.build_triangles(validated, settings)


def run_input(*inputs, previous=None, **given):
    """From frames or files to the tables: Mack alone and few draws, unless told otherwise."""
    given = {"as_of": AS_OF, "simulations": 1000, "blend": {"diagonals": 0}} | given
    return run_book(read_input(*inputs, **given), previous, **given)


def claim_costs(ledger, as_of=AS_OF):
    """Each claim's paid at a date, and at its end, for accidents up to that date."""
    rows = ledger[ledger.accident_date <= pd.Timestamp(as_of)]
    to_date = rows.paid.where(rows.transaction_date <= pd.Timestamp(as_of), 0)
    return pd.DataFrame({"paid": to_date, "ultimate": rows.paid}).groupby(rows.claim_id).sum()


def layer(amounts, retention, limit=np.inf):
    return np.clip(amounts - retention, 0, limit)
