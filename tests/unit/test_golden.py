"""A figure that moves here has moved for users. Pin it again only with the reason in the commit."""

import pandas as pd
import pytest

from support.golden import CASES, GOLDEN, KEY, figures_of


@pytest.mark.parametrize("case", CASES)
def test_the_figures_are_the_pinned_ones(case, tmp_path):
    pinned = pd.read_csv(GOLDEN / f"{case}.csv", index_col=KEY).value
    # Draws are in single precision, and optimisers stop a little apart on other processors.
    pd.testing.assert_series_equal(
        figures_of(case, tmp_path), pinned, rtol=1e-3, atol=1e-5, check_index_type=False
    )
