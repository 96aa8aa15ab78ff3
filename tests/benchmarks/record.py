"""The other estimators' record on the series of group "test" in a folder, as for `learned`."""

from srgm import GeneralizedJM, JelinskiMoranda, MusaOkumoto, PrequentialEnsemble
from srgm.inference import Calibrated
from srgm.model_selection import backtest
from tests.benchmarks.learned import read


def main(folder=None):
    index, series = read(folder)
    models = {
        "ensemble": PrequentialEnsemble(),
        "MusaOkumoto": MusaOkumoto(),
        "GeneralizedJM": GeneralizedJM(inference=Calibrated(299)),
        "JelinskiMoranda": JelinskiMoranda(inference=Calibrated(299)),
    }
    tests = {name: series[name] for name in index.index[index["group"] == "test"]}
    print(backtest(models, tests).summary().round(3).to_string())
