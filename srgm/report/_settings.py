"""What was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from srgm._arguments import check_choice, check_probability, check_real
from srgm._options import option
from srgm._short_names import SCOPES, STRATEGIES, model_name


@dataclass
class Settings:
    horizon: float | None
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

    def __post_init__(self) -> None:
        check_probability(option("level"), self.level)
        check_choice(option("scope"), self.scope, SCOPES)
        for name in ("horizon", "mission_time", "life", "target_rate"):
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
