import hashlib

import pandas as pd
import pytest

from runoff.data_contracts.errors import Refused
from runoff.data_contracts.settings import Settings
from runoff.tasks.segments.yield_curve import load_yield_curve
from support.runs import run
from support.synthetic import synthetic_triangle

CURVE = ((0.5, -0.002), (10, 0.03125))


def load(path):
    return load_yield_curve(Settings(figures={"yield_curve": path}))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("term,rate\n10,0.03125\n0.5,-0.002\n", "utf-8"),
        (
            "Euro curve\r\n\r\nMaturity (years);Spot rate\r\n0,5;-0,2 %\r\n10;3,125%\r\n;\r\n",
            "utf-16",
        ),
        ("Rate (%)\tTerm\tSource\n\u22120.2\t0.5\tbank\n3.125\t10\tbank\n", "utf-8-sig"),
    ],
)
def test_a_curve_is_read_into_the_settings_and_hashed(tmp_path, text, encoding):
    path = tmp_path / "curve.csv"
    path.write_bytes(text.encode(encoding))
    settings, record = load(path)
    assert (settings.figures.spot_rates, settings.figures.yield_curve) == (CURVE, None)
    assert record["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(("suffix", "write"), [("xlsx", "to_excel"), ("parquet", "to_parquet")])
def test_a_file_gives_the_same_figures_as_its_rates(tmp_path, suffix, write):
    path = tmp_path / f"curve.{suffix}"
    getattr(pd.DataFrame(CURVE, columns=["term", "rate"]), write)(path, index=False)
    from_file, inline = (
        run(synthetic_triangle(), figures=figures).tables["cash_flows"]
        for figures in ({"yield_curve": path}, {"spot_rates": CURVE})
    )
    assert from_file.equals(inline) and inline["present_value"].null_count == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("term,rate\n1,0.5\n2,3.1\n", "row 3: the rate '3.1' is not an annual rate"),
        ("term,rate\n1,\n", "row 2: the rate '' is not"),
        ("term,rate\n1,nan\n", "row 2: the rate 'nan' is not"),
        ("term,rate\n2026,0.03\n", "row 2: the term '2026' is not"),
        ("term,rate\n1,0,031\n", "row 2 has more fields|needs one column"),
        ("term,rate\n1,0.03\n1,0.04\n", "row 3: the term 1 already has"),
        ("term (months),rate\n12,0.03\n", "one column `term`, in years"),
        ("term,rate\n", "no rates"),
    ],
)
def test_a_doubtful_curve_is_refused(tmp_path, text, words):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(Refused, match=words):
        load(tmp_path / "curve.csv")


def test_a_missing_curve_is_refused(tmp_path):
    with pytest.raises(Refused, match="there is no file"):
        load(tmp_path / "curve.csv")
