import os

import matplotlib
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# The slowest properties take a half or a third of max_examples, for each of many estimators.
settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=400)
settings.register_profile(
    "explore", settings.get_profile("quick"), max_examples=200, derandomize=False, print_blob=True
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
