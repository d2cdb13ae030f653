"""How input is read and cut into triangles."""

import codecs
import re
import zoneinfo
from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from ..roles import ROLES
from ..segments import SEPARATOR
from .section import Section

Grain = Literal["year", "quarter", "month"]
MONTHS = {"year": 12, "quarter": 3, "month": 1}
MASK = "***"


class InputSettings(Section):
    """How files, frames and queries are read, and what to do about bad rows."""

    columns: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    """Header by role, where it is not recognised: `{ paid = "Net Amt" }`. A segment, an amount or
    a date may be made of several: `{ segment = ["state", "line"], paid = "Loss+ALAE" }`. An empty
    header leaves the role unused."""
    measures: dict[
        str,
        Literal[
            "paid",
            "incurred",
            "case_reserve",
            "reported_count",
            "closed_count",
            "ignore",
            "bulk_reserve",
            "premium",
            "exposure",
        ],
    ] = Field(default_factory=dict)
    """What a wide triangle holds, by its title, sheet or file name, where that does not say:
    `{ "Sheet1" = "paid", "Notes" = "ignore" }`."""
    segments: dict[str, str] = Field(default_factory=dict)
    """Segment by title, sheet or file name, for those with no segment column."""
    amounts: Literal["cumulative", "incremental"] | None = None
    """By default a triangle is cumulative and a ledger incremental, unless a header says
    otherwise. A cumulative ledger holds each claim's running total. A triangle is asked about if
    paid ends over 10% below its origins' peaks in total, and over 20% below in three origins out
    of ten; for incurred alone, both figures are 35%."""
    case_reserves: Literal["balances", "movements"] | None = None
    """What a ledger's case reserves are. By default balances, unless the header says otherwise."""
    transaction_types: dict[
        str, Literal["payment", "recovery", "case_reserve", "case_movement", "ignore"]
    ] = Field(default_factory=dict)
    """Meaning of each transaction type, for a ledger with one amount column. A `payment` is added
    to paid and a `recovery` subtracted; a `case_reserve` is a balance."""
    statuses: dict[str, Literal["open", "closed"]] = Field(default_factory=dict)
    """Meaning of claim statuses that are not recognised."""
    covariates: tuple[str, ...] = ()
    """Headers of ledger columns that describe a claim, for the claim-level models."""
    blank_payments: Literal["refuse", "zero"] = "refuse"
    """Whether a ledger row with nothing in its paid column is a bad row or pays nothing."""
    overlaps: Literal["refuse", "drop", "keep"] = "refuse"
    """What to do with a transaction found in two extracts: `drop` counts it once, `keep` twice."""
    quarantine: float = Field(default=0.0, ge=0.0, le=0.5)
    """Share of rows that may be bad without stopping the run. They are left out and published."""
    ages: Literal["months", "months_from_end", "lag0", "lag1"] | None = None
    """Development as months from the start or the end of the origin period, or as lags that count
    from 0 or from 1. By default, whichever fits the shape of the triangle."""
    lag: Grain | None = None
    """Length of one lag. By default, whichever fits the shape of the triangle."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read 01/02/2024. Needed only if no date in the file settles it."""
    decimal: Literal[".", ","] | None = None
    """Decimal mark. Needed only if no amount in the file settles it."""
    delimiter: str | None = Field(default=None, pattern=r'^[^"\r\n]$')
    """Field separator. By default a comma, semicolon, tab or bar, whichever splits the header."""
    encoding: str | None = None
    """Encoding of text files that are not Unicode. By default `cp1252`, with a warning."""
    database: str | None = None
    """SQLAlchemy URL on which `.sql` inputs run, without its password, which goes in the variable
    `RUNOFF_DATABASE_PASSWORD`. By default, the URL in `RUNOFF_DATABASE_URL`."""
    memory_mb: int = Field(default=800, ge=200)
    """Memory for sorting and grouping a ledger, beyond which the work spills to disk."""
    time_zone: str | None = None
    """Zone of your books, such as `Europe/Zurich`, which gives zoned timestamps their day. By
    default they count on the day shown, with a warning if that could be in the wrong month."""
    valuation_dates: Literal["month_end", "previous_month_end", "period_start"] | None = None
    """What a valuation date that is not a month end stands for: the end of its month, the end of
    the month before, or the whole development period that it starts. By default, whichever fits."""
    first_origin: int | str | None = None
    """Period of the first origin, such as `2020` or `"2020Q1"`, if origins are numbered 1, 2, 3."""
    valued_at: date | None = None
    """Date of a triangle's latest diagonal. By default, one that the input states in a title, a
    cell or a column; or for lags, `as_of` if it falls within the last of them."""
    earlier_diagonals: Literal["same_month", "period_ends"] | None = None
    """If that date is within a period: whether every diagonal is as far into its period, as with
    ages 6, 18, 30, or only the latest is short. By default `same_month` for lags and `period_ends`
    for calendar years, if the amounts agree."""
    year_labels: Literal["start", "end"] | None = None
    """Whether a financial year is named by the year in which it starts or ends. By default its
    start, unless the input has labels such as `FY2024` or words such as `year ended 30 June`."""

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str | tuple[str, ...]]) -> object:
        for role in columns:
            if role not in ROLES:
                raise ValueError(f"'{role}' is not a role; the roles are {', '.join(ROLES)}")
        return {
            role: header if role == "segment" or isinstance(header, str) else "+".join(header)
            for role, header in columns.items()
        }

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and zone not in zoneinfo.available_timezones():
            raise ValueError(f"'{zone}' is not a time zone; try Europe/Zurich or America/New_York")
        return zone

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"'{encoding}' is not an encoding; try cp1252 or utf-16") from None
        return encoding and codecs.lookup(encoding).name

    @field_validator("database")
    @classmethod
    def _without_password(cls, url: str | None) -> str | None:
        # Masked here and refused on reading, because a validation error would quote the URL.
        if url is None:
            return None
        url = re.sub(r"(?i)((?:password|passwd|pwd)(?:=|%3D))[^&]*", rf"\g<1>{MASK}", url)
        return re.sub(r"(://[^:/]*:).*@", rf"\g<1>{MASK}@", url)


class TriangleSettings(Section):
    """The calendar on which the input is cut into triangles."""

    grain: Grain | None = None
    """Length of an origin period. By default a year for a ledger, and as given for a triangle."""
    step: Grain | None = None
    """Time between ages, if finer than the grain. By default the grain, or as given."""
    year_start: int | None = Field(default=None, ge=1, le=12)
    """Month in which the fiscal year starts. By default January, or as a triangle's origins are
    dated or described. An origin labelled 2024 or 2024Q1 starts in this month of 2024, unless
    `input.year_labels` is `end`."""
    newest_volume: Literal["whole_period", "to_date"] | None = None
    """Whether the premium, exposure and prior ultimate of an unfinished origin period are for all
    of it or earned to date. By default, whichever is nearer the origin before, less any fall
    that it had itself, with a warning if there is doubt. Volumes by month or quarter are summed to
    date, and scaled up to the period."""
    history_starts: date | dict[str, date] | None = None
    """Date from which a ledger has every transaction, as after a migration; or a date for each
    segment concerned: `{ Motor = 2019-01-01 }`. Earlier cells are unknown."""
    claims: bool = True
    """Keep each claim's history for the claim-level models. Without it, memory does not grow with
    the ledger."""
    opening_balances: Literal["all", "some", "none"] | None = None
    """How much of what was paid before `history_starts` is brought forward in the input: `some` if
    only open claims were. By default it is judged from the amounts, with a warning: there are
    balances if the first month holds over twice an ordinary month's payments, and they are
    complete if they reach 75% of what the later increments imply."""
    basis: Literal["accident", "underwriting", "report"] | None = None
    """What puts a claim in its origin period: its accident, the start of its policy, or its report.
    By default as the origin's header says, and otherwise its accident."""
    policy_months: int = Field(default=12, ge=1, le=120)
    """Term of a policy, by which an underwriting period's exposure outlasts the period."""

    def start_of(self, segment: str) -> date | None:
        """The date on which the history of a segment, or of its component, starts."""
        starts = self.history_starts
        if not isinstance(starts, dict):
            return starts
        return starts.get(segment) or starts.get(segment.rpartition(SEPARATOR)[0])
