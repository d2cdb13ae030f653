import numpy as np
import pytest
from scipy import stats

from runoff.models.numerics.draws import origin_sums, percentiles, stream
from runoff.models.numerics.sampling import normals
from support.synthetic import grid_of


def test_normals_are_standard_and_independent_between_rows():
    draws = normals(stream(0), 6, 100_000)[:, :50_000].astype(float)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert stats.kurtosis(draws.ravel()) == pytest.approx(0, abs=0.04)
    for power in (1, 2):
        np.testing.assert_allclose(np.corrcoef(draws**power), np.eye(6), atol=0.02)


@pytest.mark.parametrize(("rows", "n"), [(0, 4), (1, 1), (3, 7)])
def test_normals_come_in_any_shape(rows, n):
    assert normals(stream(0), rows, n).shape == (rows, n)


def test_percentiles_agree_with_numpy():
    draws = stream(0).gamma(2, size=(3, 101))
    levels = (0, 0.053, 0.5, 1)
    np.testing.assert_allclose(percentiles(draws, levels), np.quantile(draws, levels, axis=1))


def test_cells_are_summed_within_their_origin_alone():
    cells = np.array([[1.0], [2], [np.inf], [4], [5], [6]])
    assert origin_sums(grid_of(4), cells).tolist() == [[0], [1], [np.inf], [15]]


def test_streams_depend_on_the_seed_and_on_each_label():
    keys = [(0, "a", "b"), (1, "a", "b"), (0, "ab", ""), (0, "a", "c")]
    assert len({stream(*key).random() for key in keys}) == len(keys)
    assert stream(*keys[0]).random() == stream(*keys[0]).random()
