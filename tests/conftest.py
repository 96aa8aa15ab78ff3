import os

import matplotlib
import pytest
from hypothesis import HealthCheck, Phase, settings

matplotlib.use("Agg")

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    # Shrinking a failure refits hundreds of times, which is left to the thorough profile.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=400, phases=list(Phase)
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_modifyitems(items):
    # Any other warning, numpy's above all, fails the test that raises it.
    for item in items:
        item.add_marker(pytest.mark.filterwarnings("ignore::srgm.SrgmWarning"), append=False)
