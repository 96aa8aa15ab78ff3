"""The report, and the function that makes it."""

import html
import importlib.util
import math
import os
from collections.abc import Mapping, Sequence

import numpy as np

from srgm._utils.files import replace_file
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import up_to_today
from srgm.report._analysis import KEYS, Analysis, Findings
from srgm.report._calendar import Horizon
from srgm.report._catalogue import Facts
from srgm.report._screen import as_text
from srgm.report._settings import Settings
from srgm.report._stored import in_current_form


def _to_builtin(value: object) -> object:
    """Return nested dicts and lists with NumPy scalars as Python's, and NaN as None."""
    if isinstance(value, dict):
        return {key: _to_builtin(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_to_builtin, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and math.isnan(value) else value


class Report:
    """What `analyse` found. It prints as the command's screen; a notebook shows the page.

    What the screen does not show is worked out when `to_dict`, `to_html` or a pickle needs it.
    """

    def __init__(self, data: FailureData | FailureCounts, findings: Findings) -> None:
        self._data, self._findings = data, findings

    def __getstate__(self) -> dict[str, object]:
        findings = self._findings._replace(facts=dict(self._findings.facts))
        return {"_data": self._data, "_findings": tuple(findings)}

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        self._findings = in_current_form(self._data, Findings(*self._findings))

    def __repr__(self) -> str:
        return as_text(self._findings.facts)

    def to_dict(self) -> Facts:
        """Return plain values under the keys of the command's JSON. Infinity is `inf` here."""
        return {key: _to_builtin(self._findings.facts[key]) for key in KEYS}

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return one self-contained page, and save it if given a path. It needs the `plot` extra.

        An existing file is replaced only once the new one is whole.
        """
        from srgm.report._page import as_html

        page = as_html(self._data, self._findings)
        if path is not None:
            replace_file(path, page.encode())
        return page

    def _repr_html_(self) -> str | None:
        """Return the page in an iframe for a notebook, or None if matplotlib is missing."""
        if not importlib.util.find_spec("matplotlib"):
            return None
        # A frame keeps the page's styles and the notebook's apart.
        style = "width:100%;height:48rem;border:0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'


def analyse(
    data: FailureData | FailureCounts,
    *,
    horizon: Horizon | None = None,
    model: str | None = None,
    inference: str | None = None,
    level: float = 0.95,
    mission_time: float | None = None,
    target_reliability: float | None = None,
    assurance: float | None = None,
    costs: Sequence[float] | None = None,
    life: float | None = None,
    target_rate: float | None = None,
    plan: Mapping[str, float] | None = None,
    scope: str = "auto",
    groups: Mapping[str, FailureData | FailureCounts] | None = None,
    details: bool = False,
    title: str | None = None,
) -> Report:
    """Run the command's analysis. The arguments are its flags, and warnings become notes.

    It is safe to call from several threads, as in a web server.

    Parameters
    ----------
    data : FailureData or FailureCounts
    horizon : float, str, date or timedelta, optional
        How far the outlook looks ahead from the end of the record: a time in the unit of the data,
        a duration such as "3months" or "6weeks", or a date. By default a quarter of the test so
        far. A record with dates also gets the next 30, 90 and 365 days.
    model, inference : str, optional
        The names of the model to forecast with, and of the strategy for the faults left.
    level : float, default=0.95
    mission_time, target_reliability, assurance : float, optional
        As for `reliability` and `time_to_target`.
    costs : three floats, optional
        Of a fix in test, a fix in the field and a unit of test time, for `optimal_release`.
    life : float, optional
        As for `optimal_release`.
    target_rate : float, optional
        For `demonstration_test`.
    plan : dict, optional
        Each covariate's value in every period to come. The outlook then follows that plan.
    scope : {"auto", "project", "release"}, default="auto"
        Whether development goes on, or the failures run out; see `LearnedForecaster`.
    groups : dict, optional
        The parts of `data` by name, as `read_groups` gives them. Each gets its own outlook.
    details : bool, default=False
        Whether the screen adds the ranking, the test statistics, each model's count and the fit.
    title : str, optional
        By default the name of the file.

    Examples
    --------
    >>> from srgm.datasets import load_nlr
    >>> from srgm.report import analyse
    >>> round(analyse(load_nlr(), model="jm").to_dict()["parameters"]["values"]["n_faults"], 2)
    47.93
    """
    if not isinstance(data, FailureData | FailureCounts):
        raise ValueError(
            "data must be a FailureData or a FailureCounts. For a file, use read_failures."
        )
    targets = mission_time, target_reliability, assurance, costs, life, target_rate
    shown = groups, details, title
    settings = Settings(horizon, model, inference, level, *targets, plan, scope, *shown)
    with suppress_warnings():  # Its warning joins the cautions.
        observed = up_to_today(data)
    report = Report(observed, Analysis(observed, settings).findings())
    # Work out the screen now, so that bad input is refused here and not when it is printed.
    str(report)
    return report


def findings_of(report: Report) -> Findings:
    return report._findings  # noqa: SLF001


def data_of(report: Report) -> FailureData | FailureCounts:
    """The record that was analysed, which ends no later than today."""
    return report._data  # noqa: SLF001
