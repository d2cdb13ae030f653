"""The order of the sheets: what a reviewer reads first, and the models' internals last."""

from collections.abc import Iterable
from typing import NamedTuple

from .exhibit import Exhibit
from .listing import Sheet


class Group(NamedTuple):
    title: str
    colour: str
    """Of its tabs."""
    names: str


GROUPS = (
    Group(
        "To read first",
        "#1F4E79",
        "Summary, Points to review, Commentary, By origin, Subtotals, Parts, Net, Journal, "
        "Movements, Reserve walk, Roll-forward, Effects, Picks by origin, Booked",
    ),
    Group(
        "Workings",
        "#6AA5D8",
        "Picks, Paid chain ladder, Incurred chain ladder, BF, Blend, Methods, Selections, Factors, "
        "Tail, Triangles paid, Triangles incurred, Part triangles paid, Part triangles incurred, "
        "Diagnostics, Mack's tests",
    ),
    Group(
        "Experience and risk",
        "#E0A458",
        "Actual v expected, Incurred v expected, Claim movements, Changed settings, Restatements, "
        "Cash flows, Net cash flows, Percentiles, Net risk adjustment, One-year risk, What if",
    ),
    Group(
        "Checks and basis",
        "#5B9279",
        "Controls, Alerts, Reconciliation, Contracts, Data findings, Exchange rates, Basis",
    ),
    Group(
        "The models' internals",
        "#AEB9C4",
        "Reserves by model, Models by origin, Weights, Weights by origin, Declined, Statistics, "
        "Parameters",
    ),
)

Arranged = dict[Group, list[Sheet | Exhibit]]


def arranged(sheets: Iterable[Sheet | Exhibit]) -> Arranged:
    groups = {name: group for group in GROUPS for name in group.names.split(", ")}
    found: Arranged = {}
    for sheet in sorted(sheets, key=lambda sheet: list(groups).index(sheet.name)):
        found.setdefault(groups[sheet.name], []).append(sheet)
    return found
