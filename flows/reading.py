"""Reading input from Python, with the readers and checks of a run, and no server."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from html import escape
from typing import Any

import pandas as pd

from ..data_contracts.errors import Refused
from ..models.core import triangle
from ..models.core.model import listed
from ..tasks.book import Book
from ..tasks.fit.possible import require_reservable
from ..tasks.triangles import describe
from .config.checks import check_request
from .config.request import Request, make_request
from .folders import working_folder
from .pipeline import read
from .settings_file import Config


class Triangle(triangle.Triangle):
    """One segment's cumulative amounts: a `runoff.models.Triangle` that can also read a frame."""

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        incurred: Any = None,
        premium: Any = None,
        segment: str | None = None,
        **options: Any,
    ) -> Triangle:
        """Read a long frame, a wide one or a ledger, as `check` does.

        What `check` would warn of is given as a Python warning.

        Args:
            frame: A wide frame has origins down and ages across. Unnamed amounts are paid.
            incurred: A wide frame of incurred amounts, to go with a wide `frame`.
            premium: A series of premium by origin.
            segment: The one to take, if the frame has several.
            **options: The keywords of `check`, such as `columns` and `as_of`.

        Examples:
            >>> import pandas as pd
            >>> paid = pd.DataFrame({12: [1000, 1100], 24: [1600, None]}, index=[2023, 2024])
            >>> runoff.Triangle.from_frame(paid)
            Triangle 'all' at 2024-12-31: cumulative paid, by age in months
            origin     12     24
            2023    1,000  1,600
            2024    1,100
        """
        frames = [frame]
        if incurred is not None:
            frames.append(incurred)
            measures = {"frame 1": "paid", "frame 2": "incurred"}
            options["input"] = {"measures": measures, **options.get("input", {})}
        if premium is not None:
            frames.append(pd.Series(premium, name="premium").rename_axis("origin").reset_index())
        checked = check(*frames, **options)
        names = list(checked.triangles)
        if segment not in names and (segment is not None or len(names) > 1):
            raise Refused(f"Choose one of the frame's segments with segment=: {listed(names, 12)}.")
        segment = segment or names[0]
        for found in checked.findings.query("severity == 'warning'").itertuples():
            if found.check != "measure_assumed" and (
                pd.isna(found.segment) or found.segment == segment
            ):
                warnings.warn(str(found.message), stacklevel=2)
        return checked.triangles[segment]


class Checked:
    """Input that passed its checks. It prints what `runoff check` does.

    Attributes:
        valuation: The valuation date.
        triangles: Each segment's `Triangle`, by name.
        findings: A frame of the warnings and notes, with the columns of the table `findings`.
    """

    def __init__(self, book: Book) -> None:
        self._book = book
        self.valuation = book.valuation
        self.triangles = {
            name: Triangle(**{field.name: getattr(own, field.name) for field in fields(own)})
            for name, own in book.triangles.items()
        }
        self.findings: pd.DataFrame = book.tables["findings"].to_pandas()

    def __repr__(self) -> str:
        return describe(self._book)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def check(
    *inputs: Any,
    as_of: date | str | None = None,
    config: Config = None,
    columns: Mapping[str, str] | None = None,
    grain: str | None = None,
    **settings: Any,
) -> Checked:
    """Read and validate the inputs, and build their triangles. It starts no server.

    The arguments are those of `run`.

    Raises:
        Refused: If the input or the settings cannot be used.

    Examples:
        >>> checked = runoff.check("ledger.csv", as_of="2023-12-31")
        >>> checked.triangles["liability"].grid.valuation
        datetime.date(2023, 12, 31)
    """
    request = make_request(
        inputs, as_of=as_of, config=config, columns=columns, grain=grain, **settings
    )
    return Checked(checked_book(request))


def checked_book(request: Request) -> Book:
    check_request(request, publishing=False)
    with working_folder() as workdir:
        book, segments = read(request, workdir)
    require_reservable(segments, request.settings)
    return book
