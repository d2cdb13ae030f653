"""Seeded properties of the readers and the triangle builder."""

from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runoff.models.core.grid import month_end, month_number
from runoff.tasks.ingest.amounts import Amounts
from runoff.tasks.ingest.dates import parse_period
from runoff.tasks.ingest.raw import RawTable
from runoff.tasks.validate import shares
from support.inputs import book, findings, only, same

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@seeded
@given(
    st.dates(date(1969, 1, 1), date(2068, 12, 31)),
    st.sampled_from(["%Y-%m-%d %H:%M", "%Y%m%d", "%d.%m.%y", "%d %B %Y", "%b %d, %Y", "%d%b%Y"]),
)
def test_dates_round_trip(day, pattern):
    assert parse_period(day.strftime(pattern)).start == day


@seeded
@given(
    st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=20),
    st.sampled_from([",.", ".,", " ,", "'.", "\u00a0,"]),
    st.sampled_from(["-{}", "({})", "{}-", "-€ {}", "(USD {})", "\u2212{}"]),
)
def test_amounts_round_trip(cents, marks, negative):
    texts = [f"{abs(c) / 100:,.2f}".translate(str.maketrans(",.", marks)) for c in cents]
    texts = [negative.format(text) if c < 0 else text for c, text in zip(cents, texts, strict=True)]
    with duckdb.connect() as connection:
        connection.execute("create table t as select unnest(?) as c0", [texts])
        amounts = Amounts(connection, RawTable("t", ["paid"], "t", delimiter=";"), [0], None)
        read = connection.execute(f"select {amounts.number(0)} from {amounts.prepared('t', [0])}")
        assert [value for (value,) in read.fetchall()] == [c / 100 for c in cents]


WORDS = {
    "en": ("Accident year", "Development year", "Cumulative paid", "As at 30 June 2024"),
    "fr": ("Année de survenance", "Délai", "Règlements cumulés", "Situation au 30 juin 2024"),
    "es": ("Año de ocurrencia", "Año de desarrollo", "Pagos acumulados", "A 30 de junio de 2024"),
    "pt": ("Ano de ocorrência", "Desenvolvimento", "Pagamentos", "Data de corte: 30/06/2024"),
    "de": ("Schadenjahr", "Abwicklungsjahr", "Zahlungen kumuliert", "Stichtag 30.06.2024"),
    "it": ("Anno di accadimento", "Antidurata", "Importo pagato", "Al 30 giugno 2024"),
    "unknown": ("Cohort", "Step", "Gross", "Valuation date,2024-06-30"),
}


@settings(seeded, max_examples=20)
@given(
    st.sampled_from(list(WORDS)),
    st.sampled_from(["title", "footer", "column", "as_of", "valued_at"]),
    st.sampled_from(["same_month", "period_ends", "financial"]),
    st.sampled_from(["long", "wide", "by measure"]),
    st.integers(0, 1),
)
def test_a_june_triangle_reads_the_same_in_every_form(language, dated_by, calendar, shape, first):
    origin, lag, paid, title = WORDS[language]
    rows = pd.DataFrame([(y, k) for y in range(2021, 2025) for k in range(2025 - y)])
    months = 12 * rows[1] + (6 if calendar == "same_month" else 12)
    months -= 6 * (rows[0] + rows[1] == 2024) * (calendar == "period_ends")
    amounts = ((rows[0] - 1920) * 100 * (1 - np.exp(-months / 20))).round()
    starts = rows[0].astype(str) + "-01-01"
    chosen = {"input": {"earlier_diagonals": calendar} if calendar == "period_ends" else {}}
    if calendar == "financial":
        starts, rows[0] = (rows[0] - 1).astype(str) + "-07-01", "FY" + rows[0].astype(str)
        chosen["triangles"] = {"year_start": 7}
    plain = only(pd.DataFrame({"origin": starts, "development": months, "paid": amounts}))

    table = pd.DataFrame({origin: rows[0], lag: rows[1] + first, paid: amounts})
    if shape == "wide":
        table = table.pivot(index=origin, columns=lag, values=paid).reset_index()
    elif shape == "by measure":
        table = table.rename(columns={paid: "Paid"}).assign(Incurred=amounts + 5)
        table = table.melt([origin, lag], var_name="Item")
    text = table.assign(**{"As at": "30/06/2024"} if dated_by == "column" else {}).to_csv(
        index=False
    )
    if dated_by == "footer" and shape == "wide":
        text += "\nData as at 30 June 2024\n"
    elif dated_by in ("title", "footer"):
        text = f"{title}\n{text}"
    elif dated_by != "column":
        (chosen if dated_by == "as_of" else chosen["input"])[dated_by] = "2024-06-30"
    read = only(text, **chosen)
    assert read.grid == plain.grid
    same(read.paid, plain.paid)


def random_ledger(rng, size=300):
    claim = rng.integers(40, size=size)
    accident = (np.datetime64("2018-01-01") + rng.integers(1400, size=40))[claim]
    return pd.DataFrame(
        {
            "segment": np.array(["a", "B", "é"])[claim % 3],
            "claim_id": claim // 3,
            "accident_date": accident,
            "transaction_date": accident + 45 * rng.integers(12, size=size),
            "paid": rng.integers(-2000, 90000, size) / 100,
            "case_reserve": np.where(rng.random(size) < 0.3, np.nan, rng.integers(900, size=size)),
            "status": rng.choice(["open", "closed"], size),
            "sequence": rng.permutation(size),
        }
    )


def random_settings(rng):
    grain, step = [("year", "year"), ("year", "quarter"), ("quarter", "quarter")][rng.integers(3)]
    return {
        "as_of": month_end(2020 * 12 + int(rng.integers(12))),
        "triangles": {"grain": grain, "step": step, "year_start": int(rng.integers(1, 13))},
    }


@pytest.mark.parametrize("seed", range(5))
def test_every_cell_is_what_the_ledger_held_on_its_date(seed, monkeypatch):
    monkeypatch.setattr(shares, "SHARE_ROWS", 30)
    rng = np.random.default_rng(seed)
    ledger = random_ledger(rng).sort_values(["transaction_date", "sequence"])
    result = book(ledger.sample(frac=1, random_state=seed), **random_settings(rng))
    records = ledger.to_dict("records")
    for name, triangle in result.triangles.items():
        grid, history = triangle.grid, triangle.claims
        assert list(history.claim_id) == sorted(history.claim_id)
        for i, j in zip(*np.nonzero(~grid.future), strict=True):
            start = month_number(grid.origins[i])
            cents, case, status = {}, {}, {}
            for row in records:
                since = month_number(row["accident_date"]) - start
                known = month_number(row["transaction_date"]) < start + grid.ages[j]
                if row["segment"] == name and 0 <= since < grid.origin_months and known:
                    claim = str(row["claim_id"])
                    cents[claim] = cents.get(claim, 0) + round(row["paid"] * 100)
                    status[claim] = row["status"]
                    if not np.isnan(row["case_reserve"]):
                        case[claim] = row["case_reserve"] * 100
            paid = sum(cents.values())
            assert triangle.paid[i, j] == paid / 100
            assert triangle.incurred[i, j] == (paid + sum(case.values())) / 100
            assert triangle.reported_count[i, j] == len(status)
            assert triangle.closed_count[i, j] == list(status.values()).count("closed")
            to_date = np.bincount(history.claim, history.paid * (history.age <= j))
            by_claim = dict(zip(history.claim_id, np.rint(to_date * 100), strict=True))
            assert {claim: by_claim[claim] for claim in cents} == cents


def assert_same_book(one, other):
    assert one.tables | {"findings": None} == other.tables | {"findings": None}
    assert findings(other).keys() - findings(one).keys() == {"cut_off"}
    assert findings(one).items() <= findings(other).items()
    for name, triangle in one.triangles.items():
        assert triangle.grid == other.triangles[name].grid
        if triangle.claims:
            np.testing.assert_equal(vars(triangle.claims), vars(other.triangles[name].claims))


@pytest.mark.parametrize("seed", range(3))
def test_later_rows_and_the_order_of_rows_and_files_change_nothing(seed):
    rng = np.random.default_rng(seed)
    ledger, chosen = random_ledger(rng), random_settings(rng)
    ledger["paid"] += rng.random(len(ledger))
    later = ledger.transaction_date > pd.Timestamp(chosen["as_of"])
    altered = ledger.copy()
    altered.loc[later, ["segment", "paid", "status"]] = ["new", 1e14, "unheard of"]
    altered.loc[later, "accident_date"] = pd.Timestamp("1950-01-01")
    altered = altered.sample(frac=1, random_state=seed)
    assert_same_book(book(ledger[~later], **chosen), book(altered[100:], altered[:100], **chosen))


@pytest.mark.parametrize("seed", range(3))
def test_a_published_triangle_reads_back_and_regroups_as_the_ledger_would(seed):
    rng = np.random.default_rng(seed)
    ledger, chosen = random_ledger(rng), random_settings(rng)
    fine = chosen | {"triangles": {"grain": "month"}}
    cells = book(ledger, **fine | {"as_of": "2021-12-31"}).tables["triangles"].to_pandas()
    direct, regrouped = book(ledger, **chosen), book(cells, **chosen)
    for name, triangle in direct.triangles.items():
        assert regrouped.triangles[name].grid == triangle.grid
        np.testing.assert_allclose(regrouped.triangles[name].incurred, triangle.incurred, atol=1e-9)
        same(regrouped.triangles[name].closed_count, triangle.closed_count)
