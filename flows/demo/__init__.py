"""The input of `runoff demo`: real insurers' triangles, and a simulated ledger."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ...data_contracts.errors import Refused
from ..config.request import Request, make_request

CREDIT = (
    "US Schedule P filings, assembled for the Casualty Actuarial Society by Glenn Meyers and Peng "
    "Shi; USD thousands"
)


def demo_requests(folder: Path) -> Iterator[tuple[str, Request]]:
    """Write the input into `folder`, and yield each run with its title."""
    triangles = folder / "schedule_p.csv"
    _write(triangles, Path(__file__).with_name(triangles.name).read_bytes())
    yield (
        f"Four insurers' triangles ({CREDIT})",
        make_request([triangles], out=folder / "schedule_p", as_of=date(1997, 12, 31)),
    )

    from ...tasks.simulate import simulate_ledger, simulate_premium

    as_of, ledger, premium = date(2024, 12, 31), folder / "ledger.csv", folder / "premium.csv"
    _write(ledger, simulate_ledger(as_of=as_of).to_csv(index=False).encode())
    _write(premium, simulate_premium().to_csv(index=False).encode())
    yield (
        "A simulated claim ledger",
        make_request([ledger, premium], out=folder / "ledger", as_of=as_of),
    )


def _write(path: Path, content: bytes) -> None:
    """An earlier demo's file may be there, but so may the user's own of that name."""
    if path.exists() and path.read_bytes() != content:
        raise Refused(f"{path} already exists, and is not the demo's. Choose another --out.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise Refused(f"--out {path.parent} is not a folder.") from None
    path.write_bytes(content)
