"""A click in `runoff review` beside fitting all models, and opening a book of 200 segments.

python benchmarks/review.py $DATA/panel.parquet [--segments N]
"""

import argparse
import statistics
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import pandas as pd

from runoff.flows.config.request import make_request
from runoff.flows.review.files import SettingsFile
from runoff.flows.review.server import listening, server_for
from runoff.flows.review.session import Session
from runoff.tasks import plain
from runoff.tasks.runtime.runtime import Runtime

Ask = Callable[..., dict[str, Any]]


def seconds(work: Callable[[], object]) -> float:
    """Of CPU, in all threads: the server's, and the client's that stands for the page."""
    start = time.process_time()
    work()
    return time.process_time() - start


@contextmanager
def served(rows: pd.DataFrame) -> Iterator[tuple[Session, Ask]]:
    """A review over HTTP, whose background work is not started."""
    with tempfile.TemporaryDirectory() as folder, Runtime() as runtime, listening(0) as listener:
        file = SettingsFile(Path(folder) / "runoff.toml")
        request = partial(make_request, [rows], out=Path(folder) / "runs")
        with file.held(), closing(Session(file, request, runtime)) as session:
            server, address = server_for(session, listener)
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            base, key = address.split("/?key=")
            client = httpx.Client(headers={"X-Runoff-Key": key}, trust_env=False, timeout=None)

            def ask(action: str, tab: str, segment: str | None = None, **more: Any) -> Any:
                held = f"{session.edition} {segment}"
                call = {
                    "look": {
                        "tab": tab,
                        "segment": segment,
                        "sources": more.pop("sources", "main"),
                    },
                    "held": held,
                    "segment": segment or "",
                    **more,
                }
                return client.post(f"{base}/api/{action}", json=call).raise_for_status().json()

            try:
                yield session, ask
            finally:
                client.close()
                server.should_exit = True
                thread.join()


def clicks(session: Session, ask: Ask, name: str) -> dict[str, float]:
    """Each builds on those before. The answer holds the methods and the pick, or the pattern."""
    origins = [str(day) for day in session.book.triangles[name].grid.origins]
    edits = {
        "Pick BF": {"set": "pick", "origins": origins[-3:], "methods": {"paid_bf": 1}},
        "Exclude a link": {"set": "excluded", "basis": "paid", "origin": origins[2], "age": 12},
        "Select an average": {"set": "average", "basis": "paid", "ages": [24], "average": "medial"},
        "Type a tail": {"set": "tail", "basis": "paid", "tail": 1.02},
    }
    found = {}
    for words, edit in edits.items():
        tab = "picks" if edit["set"] == "pick" else "development"
        found[words] = seconds(partial(ask, "change", tab, name, edits=[edit]))
    found["Undo, with all methods shown"] = seconds(
        partial(ask, "undo", "picks", name, sources="methods")
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path)
    parser.add_argument("--segments", type=int, default=10, help="on which to click")
    options = parser.parse_args()
    rows = pd.read_parquet(options.panel)
    rows = rows[rows.origin + rows.development // 12 - 1 <= rows.origin.max()]
    with served(rows[rows.segment == rows.segment.iloc[0]]) as (session, ask):  # Loads libraries.
        plain.fit(session.draft.segments, session.settings)
        clicks(session, ask, rows.segment.iloc[0])

    start = time.process_time()
    with served(rows) as (session, ask):
        names = [row["segment"] for row in ask("look", "overview")["content"]["rows"]]
        opening, fits, times = time.process_time() - start, [], []
        for name in names[:: max(len(names) // options.segments, 1)]:
            own = {name: session.draft.segments[name]}
            fits.append(seconds(partial(plain.fit, own, session.settings)))
            ask("look", "picks", name)
            session.blends.step()
            times.append(clicks(session, ask, name))

    fitting = statistics.median(fits)
    print(f"Fitting all models to one segment: {1000 * fitting:.0f} ms")
    for words in times[0]:
        click = statistics.median(own[words] for own in times)
        print(f"{words}: {1000 * click:.1f} ms, 1/{fitting / click:.0f} of that")
    whole = statistics.mean(fits) * len(names)
    print(
        f"Opening {len(names)} segments: {opening:.1f} s, 1/{whole / opening:.0f} of fitting them"
    )


if __name__ == "__main__":
    main()
