"""Run the input stages on small files written by a test."""

import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from runoff.data_contracts.settings import Settings
from runoff.tasks.ingest import ingest
from runoff.tasks.triangles import build_triangles
from runoff.tasks.validate.stage import validations

HEADER = "claim_id,accident_date,transaction_date,paid"
LEDGER = """claim_id,accident_date,transaction_date,paid,case_reserve
007,2020-03-15,2020-04-20,1200.50,5000
007,2020-03-15,2021-02-13,3000,2500.25
007,2020-03-15,2022-06-30,-200.25,0
12,2021-01-02,2021-11-05,1234567.89,100
12,2021-01-02,2022-12-31,10,40
13,2022-07-14,2022-07-14,0,900
"""
nan = np.nan
LEDGER_PAID = [[1200.5, 4200.5, 4000.25], [1234567.89, 1234577.89, nan], [0, nan, nan]]
LEDGER_INCURRED = [[6200.5, 6700.75, 4000.25], [1234667.89, 1234617.89, nan], [900, nan, nan]]
PAID = [[100, 150, 165], [110, 170, nan], [120, nan, nan]]


def book(*inputs, early=False, **settings):
    """The book of some inputs. Text with a line break, or bytes, is written to a file first."""
    settings = Settings(**settings)
    with tempfile.TemporaryDirectory() as folder:
        given = list(inputs)
        for n, item in enumerate(given):
            if isinstance(item, bytes) or (isinstance(item, str) and "\n" in item):
                given[n] = Path(folder) / f"{'abcdefgh'[n]}.csv"
                given[n].write_bytes(item if isinstance(item, bytes) else item.encode())
        ingested = ingest(given, settings, Path(folder) / "work")
        return build_triangles(next(validations(ingested, settings, early)), settings)


def only(*inputs, **settings):
    """It has no use for warnings, so Great Expectations sees only rows that may be bad."""
    (triangle,) = book(*inputs, early="contracts" not in settings, **settings).triangles.values()
    return triangle


def findings(result):
    return {row["check"]: row for row in result.tables["findings"].to_pylist()}


def long(values=PAID, origins=(2020, 2021, 2022), ages=(12, 24, 36), **columns):
    """A long triangle, without its NaN cells."""
    rows = [
        {"origin": origin, "development": age, "paid": value}
        for origin, row in zip(origins, values, strict=True)
        for age, value in zip(ages, row, strict=False)
        if not np.isnan(value)
    ]
    return pd.DataFrame(rows).assign(**columns)


def same(actual, expected):
    np.testing.assert_array_equal(actual, np.array(expected, dtype=float))


def workbook(path, epoch=None, **sheets):
    """A workbook of these rows, by sheet. An underscore in a sheet's name stands for a space."""
    written = openpyxl.Workbook()
    written.remove(written.active)
    written.epoch = epoch or written.epoch
    for name, rows in sheets.items():
        sheet = written.create_sheet(name.replace("_", " "))
        for row in rows:
            sheet.append(row)
    written.save(path)
    return path


def as_csv(rows):
    return "".join(",".join("" if x is None else str(x) for x in row) + "\n" for row in rows)
