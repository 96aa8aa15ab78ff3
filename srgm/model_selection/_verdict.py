"""Put a comparison on several series into words."""

from collections.abc import Hashable, Sequence

import numpy as np

from srgm._utils.text import plain
from srgm._utils.typing import Array
from srgm.model_selection._standings import SIGNIFICANCE, Standings


def verdict(names: Sequence[Hashable], result: Standings, errors: Array, n_left_out: int) -> str:
    """Return which estimator predicted best, which the data do not separate from it, and caveats.

    `errors` holds the number of series on which each estimator failed.
    """
    n_series = result.ranks.shape[1]
    is_ranked = ~np.isnan(result.wins)
    has_mean = ~np.isnan(result.difference)

    def listed(chosen: Array) -> str:
        return ", ".join(plain(names[i]) for i in result.order if chosen[i])

    if not is_ranked.any():
        sentences = [
            "No estimator gave a predictive distribution, so none is ranked by likelihood."
        ]
    elif not has_mean.any():
        sentences = [f"No estimator predicted all {n_series} series, so the order is by mean rank."]
    else:
        is_same = (result.paired == 0).all(axis=1)
        is_rival = has_mean & ~is_same
        is_close = is_rival & ~result.separated
        scope = f"on average over {n_series} series" if n_series > 1 else "on the one series"
        equally = " equally well, and" if is_same.sum() > 1 else ""
        among = " of those that never failed" if (is_ranked & ~has_mean).any() else ""
        sentences = [f"{listed(is_same)} predicted{equally} best{among} {scope}."]
        level = f"at the {SIGNIFICANCE:.0%} level"
        best = "them" if equally else "it"
        if is_rival.any() and n_series == 1:
            sentences.append(
                "One series gives no standard error over series, so nothing is separated; that "
                "series' own table has one over its predictions."
            )
        elif is_close.any():
            sentences.append(f"The data do not separate {best} from {listed(is_close)}, {level}.")
        elif is_rival.any():
            sentences.append(f"The data separate {best} from all the rest{among}, {level}.")
    if (partly := is_ranked & ~has_mean).any():
        sentences.append(f"{listed(partly)} failed on some series, and took the last place there.")
    if (broken := ~is_ranked & (errors > 0)).any():
        sentences.append(f"{listed(broken)} failed, and took no place.")
    if is_ranked.any() and (regressors := ~is_ranked & (errors == 0)).any():
        sentences.append(
            f"{listed(regressors)} gave no predictive distribution, and took no place."
        )
    if n_left_out:
        sentences.append(f"{n_left_out} more series could not be used.")
    return " ".join(sentences)
