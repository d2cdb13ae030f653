"""The input of `runoff demo`: real insurers' triangles, and a simulated ledger."""

import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ..request import Request, make_request

CREDIT = (
    "US Schedule P filings, assembled for the Casualty Actuarial Society by Glenn Meyers and Peng "
    "Shi; USD thousands"
)


def demo_requests(folder: Path) -> Iterator[tuple[str, Request]]:
    """Write the input into `folder`, and yield each run with its title."""
    folder.mkdir(parents=True, exist_ok=True)
    triangles = shutil.copyfile(
        Path(__file__).with_name("schedule_p.csv"), folder / "schedule_p.csv"
    )
    yield (
        f"Four insurers' triangles ({CREDIT})",
        make_request([triangles], out=folder / "schedule_p", as_of=date(1997, 12, 31), tail="none"),
    )

    from ...tasks.simulate import simulate_ledger, simulate_premium

    as_of, ledger, premium = date(2024, 12, 31), folder / "ledger.csv", folder / "premium.csv"
    simulate_ledger(as_of=as_of).to_csv(ledger, index=False)
    simulate_premium().to_csv(premium, index=False)
    yield (
        "A simulated claim ledger",
        make_request([ledger, premium], out=folder / "ledger", as_of=as_of),
    )
