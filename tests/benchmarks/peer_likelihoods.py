"""Write tests/peer_likelihoods.csv: SurPyval's maximised log likelihood for each model and series.

Zero gaps are first replaced by half the smallest positive gap, as SurPyval needs distinct times.
A fit that SurPyval refuses, or whose estimate is outside the model's range, is left out.
"""

import numpy as np
import pandas as pd
from surpyval import recurrent

from tests.helpers import SERIES, without_zeros

PEERS = {
    "JelinskiMoranda": recurrent.JelinskiMoranda.fit,
    "LittlewoodVerrall": recurrent.LittlewoodVerrall.fit,
    "LittlewoodVerrall quadratic": lambda x, c: recurrent.LittlewoodVerrall.fit(
        x, c=c, psi="quadratic"
    ),
    "GoelOkumoto": recurrent.GoelOkumoto.fit,
    "MusaOkumoto": recurrent.MusaOkumoto.fit,
    "DelayedSShaped": recurrent.YamadaDelayedS.fit,
    "InflectionSShaped": recurrent.InflectionS.fit,
    "CrowAMSAA": recurrent.CrowAMSAA.fit,
    "ConstantRate": recurrent.HPP.fit,
}


def value(attribute):
    return attribute() if callable(attribute) else attribute


def main():
    rows = []
    for series, data in SERIES.items():
        data = without_zeros(data)
        times = np.append(data.times, [data.duration] * bool(data.quiet_time))
        for name, fit in PEERS.items():
            try:
                model = fit(times, c=(np.arange(len(times)) >= len(data)).astype(int))
            except ValueError:
                continue
            # A negative slope makes psi negative for some later failure.
            if not (name.startswith("Littlewood") and model.params[-1] < 0):
                rows.append([series, name, float(value(model.log_likelihood))])
    table = pd.DataFrame(rows, columns=["series", "model", "log_likelihood"])
    table.to_csv("tests/peer_likelihoods.csv", index=False, float_format="%.7f")
