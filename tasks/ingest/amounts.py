"""Amounts, with thousands separators, currency signs and accountants' negatives."""

from collections.abc import Collection, Iterable

from .engine import Connection, first, literal, literals
from .findings import ask
from .raw import RawTable

LARGEST = 1e15
_BLANKS = literals(["", "na", "n/a", "nan", "nat", "null", "none", "<na>"])
_CURRENCY = literal(
    r"[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|HKD|SGD|INR|ZAR|BRL|MXN|SEK|NOK|DKK|PLN"
    r"|CZK|kr\.?|zł|Kč"
)
_SPACES = " \u00a0\u202f\u2009"
_SCIENTIFIC = r"'[-+]?\d+(\.\d+)?[eE][-+]?\d+'"


class Amounts:
    """SQL that reads some columns of a table as numbers, under one decimal mark."""

    def __init__(
        self, connection: Connection, table: RawTable, columns: Collection[int], mark: str | None
    ) -> None:
        self.table = table
        texts = [column for column in columns if table.types.get(column) != "number"]
        self.mark = (mark or _decimal_mark(connection, table, texts)) if texts else "."
        if texts:
            table.read_as.append(f"decimal {'point' if self.mark == '.' else 'comma'}")

    def prepared(self, relation: str, columns: Iterable[int]) -> str:
        """The rows that `number` and `sign` read, with a first try at each of these columns."""
        tries = "".join(f", {self._bare(column)} as bare{column}" for column in set(columns))
        return f"(select *{tries} from {relation})"

    def number(self, column: int) -> str:
        """The number, or null if it is blank or unreadable. It may be infinite or NaN."""
        dressed = self._dressed(f"c{column}::varchar")
        return f"case when {self._is_dressed(column)} then {dressed} else bare{column} end"

    def alone(self, column: int) -> str:
        """The same, from rows that are not `prepared`."""
        return f"coalesce({self._bare(column)}, {self._dressed(f'c{column}::varchar')})"

    def blank(self, column: int, or_missing: bool = False) -> str:
        """`or_missing` admits Excel's #N/A and Schedule P's XXX, for where a blank is not nil."""
        blanks = f"{_BLANKS}, '#n/a', 'xxx'" if or_missing else _BLANKS
        return f"coalesce(lower(trim(c{column}::varchar)), '') in ({blanks})"

    def sign(self, columns: Iterable[int]) -> str:
        """The currency written with any of these numbers."""
        cases = []
        for column in columns:
            found = f"regexp_extract(c{column}::varchar, {_CURRENCY})"
            named = f"replace(replace({found}, '€', 'EUR'), '£', 'GBP')"
            cases.append(f"when {self._is_dressed(column)} and {found} <> '' then {named}")
        return f"case {' '.join(cases)} end"

    def _is_dressed(self, column: int) -> str:
        return f"bare{column} is null and c{column} is not null"

    def _bare(self, column: int) -> str:
        text = f"c{column}::varchar"
        if self.table.types.get(column) == "number":
            return f"c{column}::double"
        if self.mark == ".":
            return f"try_cast({text} as double)"
        return (
            f"case when not contains({text}, '.') or regexp_full_match({text}, {_SCIENTIFIC}) "
            f"then try_cast(replace({text}, ',', '.') as double) end"
        )

    def _dressed(self, text: str) -> str:
        group = f"[{',' if self.mark == '.' else '.'}'\u2019{_SPACES}]"
        whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
        body = rf" *({whole}([{self.mark}]\d*)?|[{self.mark}]\d+) *"
        shape = literal(rf"[-+]?{body}|\({body}\)|{body}-")
        bare = f"regexp_replace(translate({text}, '\u2212\u2013', '--'), {_CURRENCY}, '')"
        bare = f"trim({bare}, '\t{_SPACES}')"
        digits = f"replace(regexp_replace({bare}, '[^0-9{self.mark}]', '', 'g'), ',', '.')"
        return (
            f"case when regexp_full_match({bare}, {shape}) then try_cast({digits} as double) "
            f"* if(regexp_matches({bare}, '[-(]'), -1, 1) when {bare} = '-' then 0 end"
        )


def usable(number: str) -> str:
    """SQL for a number, or null if it is infinite, NaN or beyond any real amount."""
    return f"case when abs({number}) < {LARGEST} then {number} end"


def _decimal_mark(connection: Connection, table: RawTable, columns: list[int]) -> str:
    """The mark that most amounts need. 1,234 and 1.234 could have either."""

    def needs(mark: str, other: str) -> str:
        return (
            rf"'[{mark}](\d\d?|\d{{4,}})$|[{other} ]\d+[{mark}]\d+$|^(0|\d{{4,}})?[{mark}]\d+$"
            rf"|\d[{other}]\d{{3}}[{other}]\d{{3}}$'"
        )

    cells = ", ".join(f"c{column}::varchar" for column in columns)
    for rows in (table.sample, table.relation):
        points, commas, doubtful, dotted, whole = first(
            connection,
            rf"""
            select count(*) filter (regexp_matches(x, {needs(".", ",")})),
                   count(*) filter (regexp_matches(x, {needs(",", ".")})),
                   min(x) filter (regexp_matches(x, '\d[.,]\d{{3}}$')),
                   min(x) filter (regexp_matches(x, '\d\.\d{{3}}$')),
                   count(*) filter (regexp_full_match(x, '[1-9]\d*'))
            from (select regexp_replace(cell, '^[^0-9.,]+|[^0-9]+$', '', 'g') as x
                  from (select unnest([{cells}]) as cell from {rows})
                  where not regexp_matches(cell, '\d[eE]'))
            """,
        )
        if points or commas:
            return "." if points >= commas else ","
        # Where the point is the usual mark, 1.010 is in doubt only among whole numbers.
        if table.delimiter in (",", None) and not (dotted and whole):
            return "."
    if doubtful:
        raise ask(
            f"{table.name}: the amount {doubtful} is ambiguous, as its mark could be decimal or "
            "separate thousands, and no other amount settles it",
            {f"the decimal mark is '{mark}'": {"input.decimal": mark} for mark in ",."},
        )
    return "."
