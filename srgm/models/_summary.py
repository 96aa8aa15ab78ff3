"""The table that `summary` returns."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from srgm._text import plain
from srgm._warn import holding
from srgm.exceptions import BoundaryWarning, IncompatibleStrategyError
from srgm.inference._posterior import Posterior
from srgm.stats._elementwise import ieee

if TYPE_CHECKING:
    from srgm.models._parametric import ParametricModel

_WIDTH = 88
NO_WIDTH = (
    "A bootstrap interval has zero width, because the resamples come from the estimate and it lies "
    'on a bound or a limit. That is no certainty. For the faults, use inference="calibrated".'
)


class Summary:
    """A fit's facts, estimates and notes. It prints as text and renders in a notebook."""

    def __init__(
        self,
        title: str,
        facts: Sequence[tuple[str, str]],
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        notes: Sequence[str],
    ) -> None:
        self._title, self._facts, self._notes = title, facts, notes
        self._header, self._rows = header, rows

    def _tables(self, escape: Any) -> list[Any]:
        from statsmodels.iolib.table import SimpleTable

        facts = [[escape(name + ":"), escape(value)] for name, value in self._facts]
        return [
            SimpleTable(facts, title=escape(self._title), txt_fmt={"data_aligns": "lr"}),
            SimpleTable(
                [[escape(cell) for cell in row[1:]] for row in self._rows],
                headers=[escape(cell) for cell in self._header],
                stubs=[escape(row[0]) for row in self._rows],
                txt_fmt={"colsep": "  ", "data_aligns": "r"},
            ),
        ]

    def as_text(self) -> str:
        """Return the summary as plain text."""
        tables = [table.as_text() for table in self._tables(plain)]
        return "\n".join(tables + [textwrap.fill(plain(note), _WIDTH) for note in self._notes])

    def as_html(self) -> str:
        """Return the summary as HTML."""

        def escape(text: str) -> str:
            # Notebooks typeset what stands between two dollar signs in one element.
            return html.escape(plain(text)).replace("$", "<span>$</span>")

        tables = [table.as_html() for table in self._tables(escape)]
        return "\n".join(tables + [f"<p>{escape(note)}</p>" for note in self._notes])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def source_facts(source: tuple[str | None, str] | None) -> tuple[list[tuple[str, str]], list[str]]:
    unit, description = source or (None, "")
    return [("Time unit", unit)] if unit else [], [f"Data: {description}"] if description else []


@ieee
def summarize(model: "ParametricModel", level: float) -> Summary:
    names, title = model._quantities(), type(model).__name__
    known = {"failure_rate": model.failure_rate(), "mttf": model.mttf()}
    values = {name: known[name] if name in known else getattr(model, name + "_") for name in names}
    rows = [[name, f"{value:.6g}"] for name, value in values.items()]
    if (estimate := model._estimate) is None:
        return Summary(title, [("Parameters", "given, not fitted")], ["value"], rows, [])
    notes = _notes(model, values)
    for name, row in zip(names, rows, strict=True):
        try:
            with holding(BoundaryWarning):
                ends = [f"{end:.6g}" for end in model.confidence_interval(name, level)]
            fixed = name in estimate.problem.constants
            if ends[0] == ends[1] and hasattr(model.inference_, "_replicates") and not fixed:
                notes += [NO_WIDTH] * (NO_WIDTH not in notes)
            row += [*ends, "fixed" if fixed else model.inference_.method(estimate, name)]
        except IncompatibleStrategyError:
            row += ["", "", 'use "bootstrap"']
    unit, source_notes = source_facts(model._source)
    state = estimate.problem.rows.state
    facts = [
        ("Inference", type(model.inference_).__name__),
        ("Failures", str(model.n_failures_)),
        ("Quiet time", f"{state.quiet:.6g}"),
        *unit,
        ("Log likelihood", f"{model.log_likelihood_:.3f}"),
        ("AIC", f"{model.aic_:.3f}"),
        ("BIC", f"{model.bic_:.3f}"),
    ]
    header = ["estimate", f"{100 * level:g}% low", f"{100 * level:g}% high", "interval"]
    return Summary(title, facts, header, rows, notes + source_notes)


def _notes(model: "ParametricModel", values: dict[str, float]) -> list[str]:
    estimate, process = model._fitted("summary"), model._process
    notes = model._cautions(estimate.problem, estimate.params)
    if not model.has_growth_ and estimate.problem.axes:
        notes.append(process._no_growth_message())
    if values.get("remaining_faults") == 0:
        notes.append(
            "The estimate says that all faults are found. It sits on its lower bound, where it is "
            "known to be optimistic: go by the upper end of the interval."
        )
    if isinstance(estimate, Posterior):
        notes.append("failure_rate and mttf are posterior averages; the rest are medians.")
        if model.has_growth_ and not process._grows(estimate.problem.maximize()):
            notes.append("The likelihood alone shows no growth, so the growth here is the prior's.")
    if not process._has_faults:
        notes.append(f"{type(process).__name__} has no finite number of faults.")
    return notes
