import numpy as np
import pytest

from runoff.models.numerics.convergence import effective_sample_size, split_r_hat


def autoregressive(rho, chains=4, n=5001):
    draws = np.random.default_rng(0).normal(size=(chains, n, len(rho)))
    for t in range(1, n):
        draws[:, t] += rho * draws[:, t - 1]
    return draws


def test_effective_size_matches_theory_for_autoregressive_chains():
    rho = np.array([0.0, 0.5, 0.9])
    draws = autoregressive(rho)
    expected = 20000 * (1 - rho) / (1 + rho)
    np.testing.assert_allclose(effective_sample_size(draws), expected, rtol=0.15)
    assert (split_r_hat(draws) < 1.01).all()


def test_r_hat_by_hand():
    # Halves (0, 2) and (4, 6): variance 2 within, 8 between the means, so 1 + 8 pooled.
    assert split_r_hat(np.array([[0.0, 2, 4, 6]])) == pytest.approx(np.sqrt(9 / 2))


@pytest.mark.parametrize("shift", [np.arange(4)[:, None], np.linspace(0, 4, 500)])
def test_chains_that_disagree_or_drift_are_caught(shift):
    draws = np.random.default_rng(1).normal(size=(4, 500)) + shift
    assert split_r_hat(draws) > 1.2
    assert effective_sample_size(draws) < 50


def test_a_constant_has_converged_but_stuck_chains_have_not():
    assert split_r_hat(np.full((2, 10), 0.1)) == 1
    assert effective_sample_size(np.full((2, 10), 0.1)) == 20
    assert split_r_hat(np.repeat([[0.0], [1.0]], 10, axis=1)) == np.inf


def test_too_few_iterations_are_refused():
    with pytest.raises(ValueError, match="4 or more"):
        split_r_hat(np.zeros((4, 3)))
