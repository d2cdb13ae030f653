"""A review without a browser or workers, whose background work is done on request."""

import json
import tomllib
from contextlib import closing, contextmanager
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from runoff.flows.config.request import make_request
from runoff.flows.review.actions import answer
from runoff.flows.review.files import SettingsFile
from runoff.flows.review.session import Session
from runoff.tasks.runtime.runtime import Runtime

from .folders import run_into
from .parts import read_input
from .synthetic import grid_of, synthetic_square

QUICK = 'models = ["mack", "bornhuetter_ferguson"]\nsimulations = 200\n'
_CLOSE = Path(__file__).parents[1] / "data/close"
LEDGER = [_CLOSE / "ledger.csv.gz", _CLOSE / "premium.csv"]
YEAR_END = QUICK + (_CLOSE / "year_end.toml").read_text("utf-8")
"""A review of the ledger at the end of 2024."""
ROLLING = "\n[roll_forward]\nloss_ratio = 0.7\n"
DECEMBER, MARCH, NEXT_DECEMBER = date(2024, 12, 31), date(2025, 3, 31), date(2025, 12, 31)


@cache
def ledger_at(day):
    return read_input(*LEDGER, as_of=day)


def close_into(store, day, text):
    """Publishes the ledger at a date, with the settings in `text`."""
    return run_into(store, ledger_at(day), **tomllib.loads(text) | {"as_of": day})


def long_book(segments=("motor",), years=7):
    """Annual paid, incurred and premium from 2001, as long rows."""
    grid = grid_of(years)
    origin, age = np.nonzero(~grid.future)
    frames = []
    for seed, segment in enumerate(segments):
        square = synthetic_square(grid, seed)
        columns = {"segment": segment, "origin": 2001 + origin, "development": grid.ages[age]}
        columns |= {name: square[name][origin, age].round() for name in ("paid", "incurred")}
        frames.append(pd.DataFrame(columns | {"premium": square["premium"][origin].round()}))
    return pd.concat(frames, ignore_index=True)


class Desk:
    """Asks as the page does."""

    def __init__(self, session, request):
        self.session, self.request, self.file = session, request, session.file.path

    def ask(self, action="look", tab="picks", segment=None, basis="paid", **details):
        look = {"tab": tab, "segment": segment, "basis": basis}
        return answer(self.session, action, json.dumps({"look": look, **details}))

    def change(self, segment=None, reason="As agreed", tab="picks", sure=True, **edit):
        return self.send(segment, [edit], reason, tab, sure=sure)

    def send(self, segment, edits, reason="", tab="picks", **details):
        segment = segment or next(iter(self.session.whole_of))
        call = {"look": {"tab": tab, "segment": segment}, "segment": segment, "edits": edits}
        return answer(self.session, "change", json.dumps(call | {"reason": reason, **details}))

    def save(self):
        return self.ask("save", token=self.ask("preview")["preview"]["token"])

    def finish(self):
        while self.session.blends.step():
            pass


@contextmanager
def reviewing(folder, data, runtime=None):
    """Of `data`, with the settings in the folder's runoff.toml, which is made if there is none."""
    if not (path := folder / "runoff.toml").exists():
        path.write_text(QUICK)

    def request():
        return make_request([data], config=path, out=folder / "runs")

    file = SettingsFile(path)
    with file.held(), closing(Session(file, request, runtime or Runtime())) as session:
        yield Desk(session, request)
