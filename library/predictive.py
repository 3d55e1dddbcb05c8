"""A predictive hybrid m-out-of-n system."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pepa.language.formulas import Literal
from pepa.language.measures import Measure
from pepa.library import keys
from pepa.library.activities import Rate, Step, timed
from pepa.library.component import DOWN, Component
from pepa.library.encoding import Encoding, Style
from pepa.library.outages import Outages
from pepa.library.sketch import Box, Sketch, vote_of
from pepa.library.spec import Finding, Spec
from pepa.library.system import System, Units, nearly_always_failed, too_few
from pepa.library.wording import Wording
from pepa.support.quantities import Dimension

__all__ = ["components"]


@dataclass(frozen=True, kw_only=True)
class Predictive(Spec):
    """An m-out-of-n system whose voter predicts the output for a while when too few modules work."""

    modules: int = keys.key(keys.COUNT, about="How many modules there are.")
    required: int = keys.key(keys.COUNT, about="The modules that a vote needs.")
    failure_rate: float = keys.failure_rate()
    repair_rate: float = keys.repair_rate()
    prediction_failure_rate: float | None = keys.key(keys.RATE, None, about="How fast predicting fails.")
    prediction_repair_rate: float | None = keys.key(keys.RATE, None, about="How fast it ends in a repair.")


def components(system: Predictive) -> list[Component]:
    """One component: `Failed_n` while enough modules work, then `Predicting`, then `Down`."""
    modules, spare = system.modules, system.modules - system.required
    fails, mends = Rate("failure_rate", system.failure_rate), Rate("repair_rate", system.repair_rate)
    worse, better = system.prediction_failure_rate, system.prediction_repair_rate
    gives_up = (modules, fails) if worse is None else (Rate("prediction_failure_rate", worse),)
    returns = (modules, mends) if better is None else (Rate("prediction_repair_rate", better),)

    def moves(level: int) -> Iterator[tuple[Step | None, int]]:
        if level <= spare:
            yield timed("fail", (modules - level, fails)), level + 1
            yield timed("repair", (level, mends)), level - 1
        elif level == spare + 1:
            yield timed("mispredict", gives_up), level + 1
            yield timed("resume", returns), level - 1
        else:
            yield timed("restore", (modules, mends)), level - 1

    def name(level: int) -> str:
        return f"Failed_{level}" if level <= spare else "Predicting" if level == spare + 1 else DOWN

    comment = "Failed_n: n modules have failed. While Predicting, the voter extrapolates and the system is up."
    return [Component.unfold(comment, 0, name, moves)]


def _plain_odds(spec: Predictive) -> float:
    """The time up for each unit of time down, with no prediction: the birth-death formula, by Horner's rule."""
    if not spec.failure_rate:
        return math.inf
    odds = 0.0
    for failed in range(spec.modules - spec.required + 1):
        odds = (odds + 1) * (failed + 1) * spec.repair_rate / ((spec.modules - failed) * spec.failure_rate)
    return odds


class PredictiveSystem(System[Predictive]):
    name = "predictive"
    spec_type = Predictive

    def description(self) -> str:
        return f"Predictive hybrid {self.spec.required}-out-of-{self.spec.modules} system"

    def assumptions(self, say: Wording) -> Iterator[str]:
        yield "Every failed module is in repair at once."
        yield "With one module too few the voter predicts the output, and the system still counts as up."

    def units(self) -> Iterator[Units]:
        yield Units("Modules", self.spec.modules, self.spec.failure_rate, None, self.spec.repair_rate)

    def sketch(self, say: Wording) -> Sketch:
        spec = self.spec
        box = Box("Module", say.lives(spec.failure_rate, spec.repair_rate), spec.modules)
        return Sketch(vote_of(spec.required, [box]), "All modules work at once. With one too few, the voter predicts.")

    def conflicts(self) -> Iterator[Finding]:
        return too_few(self.spec.required, self.spec.modules, "modules")

    def doubts(self, style: Style) -> Iterator[Finding]:
        return nearly_always_failed((), "a module", self.spec.failure_rate, self.spec.repair_rate)

    def encoding(self, style: Style) -> Encoding:
        return Encoding.of(components(self.spec))

    def activities(self, style: Style) -> int:
        return 2 * (self.spec.modules - self.spec.required + 3)

    def measures(self, encoding: Encoding, outages: Outages) -> Iterator[Measure]:
        odds, chance = _plain_odds(self.spec), Dimension.PROBABILITY
        up, down = Literal(odds / (odds + 1) if odds < math.inf else 1.0), Literal(1 / (odds + 1))
        label = "Availability without prediction"
        yield Measure(
            ("plain_availability",), up, chance, label, complement="plain_unavailability", is_timeless=True
        ).defined("That of the same modules behind a plain voter, with no failures while it is down.")
        yield Measure(("plain_unavailability",), down, chance, is_timeless=True)
