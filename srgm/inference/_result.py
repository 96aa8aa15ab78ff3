"""What a fitted estimator knows."""

from abc import ABC, abstractmethod

from srgm._distributions.recorded import Predictive
from srgm._process.scenario import Cases, is_point_estimate
from srgm.data._clock import Clock
from srgm.data._rows import State, Where


class Result(ABC):
    @abstractmethod
    def predictive(self, at: Where) -> Predictive:
        """Return the distribution of each row's gap or count."""

    @abstractmethod
    def scenarios(self) -> Cases:
        """Return the processes that may lie ahead, with their probabilities."""

    @abstractmethod
    def training_clock(self) -> Clock | None:
        """Return how finely the training gaps were recorded."""

    def reads_start(self) -> bool:
        """Return whether a prediction needs the test time at which its gap begins."""
        return True

    def end_state(self) -> State:
        """Return where observation ended."""
        return self.scenarios()[0][1].state

    def assurance_covers(self) -> str:
        """Return what an assured time allows for: "fit_and_chance", "chance" or "nothing"."""
        if not is_point_estimate(cases := self.scenarios()):
            return "fit_and_chance"
        return "chance" if cases[0][1].process.has_own_chance else "nothing"
