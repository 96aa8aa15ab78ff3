"""A model's file shows its hazard, and the closed forms that stand in for it must agree."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from srgm import BoundaryWarning
from tests.helpers import GAP_MODELS, NLR, may_warn


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("model", GAP_MODELS)
def test_the_density_the_cdf_and_the_likelihood_follow_from_one_hazard(model):
    fit = model().fit(NLR)
    gap = fit.predict_distribution(NLR.X_elapsed[20:21])
    assert integrate.quad(lambda t: gap.pdf(t)[0], 0, gap.ppf(0.7)[0])[0] == approx(0.7)
    # A finite Poisson process predicts given that the failure occurs, which raises the density.
    left = getattr(fit, "a_", np.inf) - fit.mean_failures(NLR.X_elapsed[:, 1])
    occurs = np.log(-np.expm1(-left)).sum() if hasattr(fit, "n_faults_") else 0
    assert fit.score_samples(NLR).sum() + occurs == approx(fit.log_likelihood_)
