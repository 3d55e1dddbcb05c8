"""A predictive hybrid m-out-of-n system."""

from collections.abc import Iterator

from pepa.library.activities import Rate, Step, timed
from pepa.library.component import DOWN, Component
from pepa.library.systems import Predictive

__all__ = ["components"]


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
