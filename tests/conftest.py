import gc
import os
from pathlib import Path

import matplotlib
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# Imports and collection make many objects that live to the end. At its default threshold,
# the garbage collector would spend seconds in going over them.
gc.set_threshold(50_000)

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


def pytest_addoption(parser):
    parser.addoption(
        "--quick",
        action="store_true",
        help="run the first case of each test, but for those in tests/not_quick.txt",
    )


def pytest_collection_modifyitems(config, items):
    """Under --quick, keep the first case of each test that is not left out."""
    if not config.getoption("--quick"):
        return
    left_out = set(Path(__file__).with_name("not_quick.txt").read_text("utf-8").splitlines())
    first = {}
    for item in items:
        name = item.nodeid.partition("[")[0]
        if not ({name, name.partition("::")[0]} & left_out or item.get_closest_marker("slow")):
            first.setdefault(name, item)
    kept = set(first.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = first.values()
