"""`runoff disclose`: claims development tables from a store's year-end runs."""

from argparse import Namespace

from ...tasks.runtime.imports import quick_imports
from .options import request_from
from .text import table


def disclose(options: Namespace) -> None:
    with quick_imports():
        from ...tasks.store.store import Store
        from .. import disclosure

    store = Store(options.store or request_from(options, out=None, as_of=None).store)
    runs = disclosure.disclose(store, options.as_of, options.out)
    rows = [[str(run.valuation), run.run_id, by or "Not approved"] for run, by in runs.items()]
    print(table(["Year end", "Run", "Approved by"], rows, left=3))
    print(f"Wrote {options.out / 'disclosures.xlsx'} and its tables.")
