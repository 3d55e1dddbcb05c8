"""The keys of a voting system."""

from dataclasses import dataclass, field

from pepa.library import keys
from pepa.library.production import Amount, capacity_key
from pepa.library.spec import Spec
from pepa.support.timetable import Schedule

TEST, PARTIAL_TEST, OVERHAUL = TESTS = "test", "partial_test", "overhaul"
"""The kinds of test. Their keys and their actions are named after them."""

_RUN_OR_TRIP = keys.Domain(
    '"run" or "trip"',
    lambda word: isinstance(word, str) and word.lower() in ("run", "trip"),
    str.lower,
    {"enum": ["run", "trip"]},
)


@dataclass(frozen=True, kw_only=True)
class Voting(Spec):
    """Channels of which `required` must work; that is a majority unless it is given."""

    channels: int = keys.key(keys.COUNT, about="How many channels there are.")
    failure_rate: float = keys.key(
        keys.RATE,
        mttf=keys.MEAN_TIME,
        mtbf=keys.MEAN_TIME,
        about="How often one channel fails; with tests, its rate of dangerous failures.",
        about_time="The mean time to failure of one channel; with tests, to a dangerous failure.",
    )
    repair_rate: float = keys.key(
        keys.RATE,
        mttr=keys.MEAN_TIME_OR_0,
        about="How fast a channel is repaired. With tests, `mttr` may be 0.",
        about_time="The mean time to repair a channel, once its failure is found. With tests, it may be 0.",
    )
    required: int | None = keys.key(keys.COUNT, None, about="The channels that must work; by default, a majority.")
    beta: float = keys.key(
        keys.PROBABILITY, 0.0, about="The common-cause factor: the share of failures that strike all channels."
    )
    beta_detected: float | None = keys.key(
        keys.PROBABILITY, None, about="That share of the detected failures; by default, `beta`."
    )
    test_interval: float | None = keys.key(keys.TIME, None, about="The time between proof tests.")
    test_offset: keys.Offset | None = keys.offset("test")
    diagnostic_coverage: float | None = keys.key(
        keys.PROBABILITY, None, about="The share of failures that diagnostics find at once; by default, none."
    )
    test_coverage: float | None = keys.key(
        keys.PROBABILITY, None, about="The share of the undetected failures that a proof test finds; by default, all."
    )
    overhaul_interval: float | None = keys.key(
        keys.TIME, None, about="The time between overhauls, which find all failures."
    )
    overhaul_offset: keys.Offset | None = keys.offset("overhaul")
    partial_test_interval: float | None = keys.key(keys.TIME, None, about="The time between partial tests.")
    partial_test_offset: keys.Offset | None = keys.offset("partial test")
    partial_test_coverage: float | None = keys.key(
        keys.PROBABILITY, None, about="The share of all undetected failures that a partial test finds."
    )
    on_detected: str = keys.key(
        _RUN_OR_TRIP, "run", about="Whether known failures that lose the vote trip the process."
    )
    unit_cost: float | None = keys.key(keys.COST, None, about="The cost of a channel, which only `design` uses.")
    capacity: Amount | None = capacity_key()
    _further_tests: tuple[tuple[str, float], ...] = field(default=(), repr=False)
    """A common cause is tested with each of its blocks. These are the kinds and first times that its keys lack."""


def required(system: Voting) -> int:
    return system.channels // 2 + 1 if system.required is None else system.required


def schedules(system: Voting, kind: str) -> list[Schedule]:
    """Those of one kind of test. Only a common cause has several."""
    if not (interval := getattr(system, f"{kind}_interval")):
        return []
    first = keys.offset_time(interval, getattr(system, f"{kind}_offset"))
    firsts = first, *(time for own, time in system._further_tests if own == kind)
    return [Schedule.of(interval, each) for each in firsts]


def coverage_of_tests(system: Voting) -> float:
    return 1.0 if system.test_coverage is None else system.test_coverage
