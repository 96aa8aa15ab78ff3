"""What was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from srgm._registry import SCOPES, STRATEGIES, model_name
from srgm._utils.checks import check_choice, check_flag, check_probability, check_real
from srgm._utils.options import option
from srgm.data._failure_data import Data
from srgm.report._calendar import Horizon


@dataclass
class Settings:
    horizon: Horizon | None
    model: str | None
    inference: str | None
    level: float
    mission_time: float | None
    target_reliability: float | None
    assurance: float | None
    costs: Sequence[float] | None
    life: float | None
    target_rate: float | None
    plan: Mapping[str, float] | None
    scope: str
    groups: Mapping[str, Data] | None
    details: bool
    title: str | None

    def __post_init__(self) -> None:
        """Raise if a setting is invalid or lacks one that it needs, and normalise the rest."""
        check_probability(option("level"), self.level)
        check_choice(option("scope"), self.scope, SCOPES)
        for name in ("mission_time", "life", "target_rate"):
            if (value := getattr(self, name)) is not None and (name, value) != ("life", np.inf):
                check_real(option(name), value, 0)
        for name in ("target_reliability", "assurance"):
            if (value := getattr(self, name)) is not None:
                check_probability(option(name), value)
        for name, needed, meaning in (
            ("target_reliability", "mission_time", "the time to run without a failure"),
            ("assurance", "target_reliability", "the target to reach"),
            ("life", "costs", "what failures and test time cost"),
        ):
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise ValueError(f"{option(name)} needs {option(needed)}: {meaning}.")
        if self.costs is not None and np.shape(self.costs) != (3,):
            raise ValueError(
                f"{option('costs')} takes three numbers: the cost of a fix in test, of one in the "
                "field, and of a unit of test time."
            )
        if self.inference is not None:
            check_choice("inference", self.inference, STRATEGIES)
        if self.model is not None:
            self.model = model_name(str(self.model))
        self.details = check_flag("details", self.details)
        if not isinstance(self.title, str | None):
            raise ValueError(f'title must be text, such as "Checkout 2.0"; got {self.title!r}.')
        if self.groups is not None:
            self.groups = _checked_groups(self.groups)
            if self.plan:
                raise ValueError(
                    f"A {option('plan')} says nothing of the groups. Leave out one of the two."
                )
        # Copy it: parts are computed later, and the caller may change the list before then.
        self.costs = None if self.costs is None else tuple(self.costs)


def _checked_groups(groups: object) -> dict[str, Data]:
    """Return the groups under string names, or raise unless they are a dict of data objects."""
    parts = dict(groups) if isinstance(groups, Mapping) else {}
    named = {str(name): part for name, part in parts.items() if isinstance(part, Data)}
    if not named or len(named) < len(parts):
        raise ValueError(
            "groups must be a dict of FailureData or FailureCounts with a name for each, as "
            'read_groups(file, "Priority") returns.'
        )
    return named
