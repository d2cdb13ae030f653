"""A ledger's transactions in order of segment, claim and time."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from ...models.core.arrays import Bools, Ints
from ..validate.ledger_rows import Ledger
from ..validate.shares import Shares

_CLAIMS = 2**14
"""Room for so many at first; for as many as rows, it would not stay in the cache."""
Batch = dict[str, np.ndarray]


def transactions(shares: Shares, ledger: Ledger) -> Iterator[tuple[str, Batch]]:
    """Batches of whole claims, each with its segment's name. Claims come in order of key.

    Where a column has nulls, `<name>_given` marks the rows that have a value.
    """
    # One thread sorts about as fast as the caller gathers.
    for batch in shares.map(partial(_in_order, ledger), threads=1):
        for start, stop in pairwise([*np.flatnonzero(run_starts(batch["segment"])), None]):
            rows = {name: values[start:stop] for name, values in batch.items()}
            yield shares.segments[rows["segment"][0]].as_py(), rows


def run_starts(keys: Ints) -> Bools:
    """The first of each run of equal keys."""
    return np.append(True, keys[1:] != keys[:-1])


def _in_order(ledger: Ledger, share: pa.Table) -> Batch:
    """In SQL, `order by segment, key, transaction_date, sequence, position`."""
    segment, position = share["segment"].to_numpy(), share["position"].to_numpy()
    claim = pd.factorize(share["key"].to_numpy(), sort=True, size_hint=_CLAIMS)[0]
    day = share["transaction_date"].cast(pa.int32()).to_numpy()
    # The sort is stable, and rows are seldom dealt out of the order of their files.
    keys = [position] if (position[1:] < position[:-1]).any() else []
    keys += [share["sequence"].to_numpy()] if "sequence" in ledger.columns else []
    order = np.lexsort([*keys, *_digits(day), *_digits(claim), *_digits(segment)])

    batch = {"segment": segment[order], "claim": claim[order], "day": day[order]}
    batch["month"] = _months(batch["day"])
    batch["accident"] = _months(share["accident_date"].cast(pa.int32()).to_numpy()[order])
    for name in (*ledger.incremental, *ledger.columns & {"status"}):
        column = share[name]
        batch[name] = (column.fill_null(0) if column.null_count else column).to_numpy()[order]
        if column.null_count:
            batch[f"{name}_given"] = column.is_valid().to_numpy()[order]
    return batch


def _digits(numbers: Ints) -> list[np.ndarray]:
    """The same order from keys of 16 bits, the least first, which numpy sorts in linear time."""
    numbers = numbers - numbers.min()
    bits = range(0, int(numbers.max()).bit_length() or 1, 16)
    return [(numbers >> bit).astype(np.uint16) for bit in bits]


def _months(days: Ints) -> Ints:
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    return (calendar.astype("datetime64[M]").astype(np.int32) + 1970 * 12)[days - days.min()]
