import numpy as np

from srgm import JelinskiMoranda, NoGrowthWarning
from srgm._base.parametric import estimate_of
from srgm.inference import Calibrated
from srgm.inference._calibrated import is_within_bound
from tests.helpers import NLR, NO_GROWTH, may_warn


def is_within(data, n_faults):
    model = JelinskiMoranda(inference=Calibrated(random_state=0)).fit(data)
    return is_within_bound(model.inference_, estimate_of(model, "a test"), n_faults, 0.95)


@may_warn(NoGrowthWarning)
def test_one_test_puts_n_on_the_same_side_as_the_exact_bound():
    # The exact one-sided 95% bound is N = 72.14, in Spreij's table.
    assert [is_within(NLR, n) for n in (50, 66, 80, np.inf)] == [True, True, False, False]
    assert is_within(NO_GROWTH, np.inf)
