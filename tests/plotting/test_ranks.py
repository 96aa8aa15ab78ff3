import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

from srgm import ConstantRate, JelinskiMoranda, SchickWolverton
from srgm.model_selection import compare
from srgm.plotting import RankDisplay
from tests.helpers import NLR, NTDS

MODELS = {"flat": ConstantRate(), "JM": JelinskiMoranda(), "SW": SchickWolverton()}
SERIES = {"nlr": NLR, "ntds": NTDS}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def shown(display):
    """The (rank, name) of each marker, by its entry in the legend."""
    names = [text.get_text() for text in display.ax_.get_yticklabels()]
    return {
        line.get_label(): sorted((x, names[round(y)]) for x, y in line.get_xydata())
        for line in display.ax_.lines
    }


def made_up(names, mean_rank, difference=-1.0, separated=False):
    columns = {"mean_rank": mean_rank, "difference": difference, "separated": separated}
    return pd.DataFrame(columns, names)


def test_the_dots_are_the_ranks_on_each_series():
    ax = plt.subplots()[1]
    display = RankDisplay.from_estimators(MODELS, SERIES, start=20, ax=ax)
    orders = [compare(MODELS, data, start=20).index for data in SERIES.values()]
    expected = sorted(dot for order in orders for dot in enumerate(order, 1))
    assert display.ax_ is ax
    assert shown(display)["Rank on one series"] == expected
    assert len(np.unique(ax.lines[0].get_xydata(), axis=0)) == len(expected)


def test_some_rows_of_a_table_keep_their_ranks():
    table = compare(MODELS, SERIES, start=20)
    last = table.index[-1]
    ranks = [list(each.index).index(last) + 1 for each in table.attrs["tables"].values()]
    display = RankDisplay.from_result(table.tail(1))
    assert shown(display)["Rank on one series"] == [(rank, last) for rank in sorted(ranks)]
    assert display.ax_.get_xlim()[1] > max(ranks)


def test_each_marker_says_what_the_verdict_does():
    nan = np.nan
    table = made_up(
        ["line", "best", "close", "far", "fragile"],
        [nan, 2, 1.5, 3, 3.5],
        [nan, 0, -0.1, -1, nan],
        [False, False, False, True, False],
    )
    display = RankDisplay.from_result(table)
    assert shown(display) == {
        "Best mean score": [(2, "best")],
        "Not separated from the best": [(1.5, "close")],
        "Separated from the best": [(3, "far")],
        "Failed on some series": [(3.5, "fragile")],
    }
    assert list(display.table.index) == ["close", "best", "far", "fragile", "line"]
    assert display.ax_.yaxis_inverted()
    assert [(t.get_text(), t.get_position()[1]) for t in display.ax_.texts] == [("not ranked", 4)]


def test_many_long_names_stay_text_and_have_room():
    names = [f"{i} $\\bad{{$ " + "long " * 20 for i in range(40)]
    display = RankDisplay.from_result(made_up(names, np.arange(1, 41)))
    display.figure_.draw_without_rendering()  # Would raise if the text were typeset.
    boxes = [text.get_window_extent() for text in display.ax_.get_yticklabels()]
    assert all(box.x0 >= 0 for box in boxes)
    assert all(boxes[row].y0 >= boxes[row + 1].y1 for row in range(39))
    assert display.ax_.get_position().width > 0.4


def test_errors():
    with pytest.raises(ValueError, match="comparison on several series"):
        RankDisplay.from_result(compare(MODELS, NLR))
    with pytest.raises(ValueError, match="Include an srgm estimator"):
        RankDisplay.from_estimators({"mean": DummyRegressor()}, {"ntds": NTDS}, start=24)
