from pytest import approx

from srgm import JelinskiMoranda
from srgm.diagnostics import goodness_of_fit
from srgm.diagnostics._bootstrap_tests import fit_of_long_series


def test_the_fit_of_a_long_series_is_judged_as_by_the_full_simulation():

    for seed in range(3):
        data = JelinskiMoranda.from_params(n_faults=2000, phi=0.01).sample(1500, random_state=seed)
        full = goodness_of_fit(JelinskiMoranda(), data, n_resamples=499, random_state=0)
        quick = fit_of_long_series(JelinskiMoranda().fit(data), 300, 499)
        # Three standard errors of the difference between two such simulations.
        assert quick == (approx(full.statistic), approx(full.pvalue, abs=0.095))
