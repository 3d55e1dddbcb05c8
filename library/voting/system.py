"""A voting system as the commands see it: its words, checks, size and measures."""

import math
from collections.abc import Iterator, Mapping

from pepa.language.formulas import Count, Formula
from pepa.language.measures import Measure
from pepa.library import keys
from pepa.library.capabilities import Producing, Protective
from pepa.library.component import FAILED, HIDDEN, IN_REPAIR
from pepa.library.encoding import Encoding, Style
from pepa.library.outages import Outages
from pepa.library.production import Amount, amount
from pepa.library.sketch import Box, Sketch, vote_of
from pepa.library.spec import Finding, Scope
from pepa.library.system import (
    Cost,
    Fact,
    System,
    Units,
    beta_of_a_series,
    nearly_always_failed,
    slips_in_tests,
    too_few,
)
from pepa.library.voting.chain import HIDDEN_OUTAGES, MISSED, PARTIAL, components, failure_kinds
from pepa.library.voting.spec import OVERHAUL, PARTIAL_TEST, TEST, TESTS, Voting, coverage_of_tests, required, schedules
from pepa.library.wording import Wording, share
from pepa.support.timetable import Schedule, exact

_PARTIAL_KEYS = ("partial_test_interval", "partial_test_coverage")


def _falls_on_tests(spec: Voting, kind: str) -> bool:
    """Whether there is a full test at each of the times of another kind."""
    (step, start), (interval, first) = (map(exact, schedules(spec, each)[0]) for each in (TEST, kind))
    return start <= first and not interval % step and not (first - start) % step


def _times(spec: Voting, kind: str, say: Wording) -> str:
    own = schedules(spec, kind)
    firsts = " and from ".join(say.time(first) for _, first in own)
    is_usual = own == [Schedule.of(own[0].interval)]
    return f"every {say.time(own[0].interval)}" + f" from {firsts} on" * (not is_usual)


def _partial_test_conflicts(spec: Voting) -> Iterator[Finding]:
    for key, other, example in ((*_PARTIAL_KEYS, "60%"), (*reversed(_PARTIAL_KEYS), "3 months")):
        if getattr(spec, key) is not None and getattr(spec, other) is None:
            yield Finding((key,), f"`{key}` needs a `{other}`", f'give both, as in `{other} = "{example}"`')
    if (spec.partial_test_coverage or 0) > coverage_of_tests(spec):
        message = "`partial_test_coverage` is above `test_coverage`, but a full test finds all that a partial one does"
        yield Finding(("partial_test_coverage",), message, "give each as a share of all the undetected failures")


class VotingSystem(System[Voting], Protective, Producing):
    name = "voting"
    spec_type = Voting

    def description(self) -> str:
        noun = "protective function" if self.spec.test_interval else "voting system"
        return f"{required(self.spec)}-out-of-{self.spec.channels} {noun}"

    def assumptions(self, say: Wording) -> Iterator[str]:
        spec = self.spec
        yield "Channels fail also while the system is down, and are repaired independently. The voter never fails."
        yield from [f"{required(spec)} of the {spec.channels} channels must work."] * (spec.channels > 1)
        if spec.channels > 1 and any(kind.beta.value for kind in failure_kinds(spec)):
            detected = "" if spec.beta_detected is None else f" (of detected ones, {share(spec.beta_detected)})"
            yield f"{share(spec.beta)} of the failures{detected} strike all the working channels at once."
        elif spec.channels > 1:
            yield "Channels fail independently: there is no common cause."
        if spec.test_interval:
            yield "All failures are dangerous: safe failures and their trips are left out. Tests take no time."
            seen = spec.diagnostic_coverage
            yield f"Diagnostics find {share(seen)} of the failures at once." if seen else "There are no diagnostics."
            found = share(coverage_of_tests(spec))
            yield f"A proof test of all channels, {_times(spec, TEST, say)}, finds {found} of the undetected failures."
            if spec.partial_test_interval:
                yield (
                    f"A partial test, {_times(spec, PARTIAL_TEST, say)}, finds {share(spec.partial_test_coverage or 0)}"
                    " of the undetected failures, all of which a proof test finds too."
                )
            if spec.overhaul_interval:
                yield f"An overhaul, {_times(spec, OVERHAUL, say)}, finds all that is hidden."
            if spec.repair_rate == keys.AT_ONCE:
                yield "What is found is repaired at once; an outage counts however short it is. Demands reveal nothing."
            else:
                yield "What is found is repaired, and the channel counts as failed until then. Demands reveal nothing."
            if spec.on_detected == "trip":
                left = "none" if required(spec) == 1 else f"fewer than {required(spec)}"
                yield (
                    f"While the channels in repair leave {left}, the process is tripped, and "
                    "the time tripped counts as up. Channels go on failing meanwhile."
                )
            else:
                yield "A detected failure does not trip the process, which runs on unprotected if the vote is lost."

    @property
    def _repair_rate(self) -> float:
        return math.inf if self.spec.repair_rate == keys.AT_ONCE else self.spec.repair_rate

    def units(self) -> Iterator[Units]:
        spec = self.spec
        tests, partial, overhauls = (next(iter(schedules(spec, kind)), None) for kind in TESTS)
        yield Units("Channels", spec.channels, spec.failure_rate, None, self._repair_rate, tests, partial, overhauls)

    def costs(self) -> Iterator[Cost]:
        yield Cost("unit_cost", self.spec.channels, self.spec.unit_cost)

    def sketch(self, say: Wording) -> Sketch:
        spec = self.spec
        box = Box("Channel", say.lives(spec.failure_rate, self._repair_rate), spec.channels)
        return Sketch(vote_of(required(spec), [box]), "All channels work at once.")

    def conflicts(self) -> Iterator[Finding]:
        spec = self.spec
        yield from too_few(required(spec), spec.channels, "channels")
        if spec.test_interval is None:
            of_tests = ("diagnostic_coverage", "test_coverage", "test_offset", "overhaul_interval", *_PARTIAL_KEYS)
            given = {key: key for key in of_tests if getattr(spec, key) is not None}
            given |= {"on_detected": 'on_detected = "trip"'} if spec.on_detected == "trip" else {}
            given |= {"mttr": "mttr = 0"} if spec.repair_rate == keys.AT_ONCE else {}
            for key, text in given.items():
                message = f"`{text}` needs a `test_interval`: without tests, every failure is seen at once"
                yield Finding((key,), message, 'give the time between proof tests, as in `test_interval = "1 year"`')
        elif spec.test_coverage is not None and spec.test_coverage < 1 and spec.overhaul_interval is None:
            message = "with a `test_coverage` below 1, some failures are never found: there is no `overhaul_interval`"
            yield Finding(("test_coverage",), message, 'give one, or the service life, as in `"10 years"`')
        yield from _partial_test_conflicts(spec)
        for interval, offset in ((f"{kind}_interval", f"{kind}_offset") for kind in (PARTIAL_TEST, OVERHAUL)):
            if getattr(spec, offset) is not None and getattr(spec, interval) is None:
                yield Finding((offset,), f"there is no `{interval}` for `{offset}`", "give one, or leave this out")

    def doubts(self, style: Style) -> Iterator[Finding]:
        spec = self.spec
        yield from nearly_always_failed((), "a channel", spec.failure_rate, spec.repair_rate)
        yield from slips_in_tests((), next(self.units()))
        if spec.test_interval and spec.overhaul_interval and spec.overhaul_interval < spec.test_interval:
            message = "overhauls come more often than tests"
            yield Finding(("overhaul_interval",), message, "check that the two are not swapped, and their units")
        if spec.test_interval and (spec.partial_test_interval or 0) > spec.test_interval:
            message = "partial tests come less often than full ones"
            yield Finding(("partial_test_interval",), message, "check that the two are not swapped, and their units")
        for key in ("beta", "beta_detected"):
            if getattr(spec, key) and required(spec) == spec.channels > 1:
                yield beta_of_a_series((key,), f"`{key}`", spec.channels, "channels")
            if (getattr(spec, key) or 0) > 0.5:
                message = f"with a `{key}` of {getattr(spec, key):g}, most failures strike all the channels"
                yield Finding((key,), message, 'it is the share that does, such as "5%"')
        if spec.on_detected == "trip" and spec.failure_rate and not spec.repair_rate:
            message = "no channel is repaired, so in the long run the process is tripped for good, which counts as up"
            yield Finding(("repair_rate",), message, "give `mttr`", scope=Scope.LONG_RUN)
        yield from self._idle_options()

    def _idle_options(self) -> Iterator[Finding]:
        spec, idle = self.spec, dict[str, tuple[str, str]]()
        is_all_seen = spec.test_interval is None or spec.diagnostic_coverage == 1
        if spec.test_interval and is_all_seen:
            idle["test_interval"] = "diagnostics find every failure at once", "give a `diagnostic_coverage` below 1"
        if spec.beta and spec.beta_detected is not None and is_all_seen:
            idle["beta"] = "every failure is detected, so `beta_detected` applies", "leave one of them out"
        if spec.beta_detected is not None and spec.test_interval and not spec.diagnostic_coverage:
            idle["beta_detected"] = "no failure is detected before a test", "give a `diagnostic_coverage`"
        if spec.channels == 1:
            alone = "there is no other channel to strike", "it applies to the `channels` of one voting system"
            idle |= {key: alone for key in ("beta", "beta_detected") if getattr(spec, key)}
        if spec.overhaul_interval and coverage_of_tests(spec) == 1 and _falls_on_tests(spec, OVERHAUL):
            idle["overhaul_interval"] = "the test at that time finds everything", "give a `test_coverage` below 1"
        if spec.partial_test_interval and (is_all_seen or not spec.partial_test_coverage):
            remedy = "give a `partial_test_coverage` above 0, and a `diagnostic_coverage` below 1"
            idle["partial_test_interval"] = "there is nothing for a partial test to find", remedy
        elif spec.partial_test_interval and _falls_on_tests(spec, PARTIAL_TEST):
            idle["partial_test_interval"] = "there is a full test at each of its times", "give a shorter interval"
        if spec.on_detected == "trip" and spec.repair_rate == keys.AT_ONCE and not spec.diagnostic_coverage:
            idle["on_detected"] = "no channel is ever in repair", "give a `diagnostic_coverage`, or an `mttr` above 0"
        for key, (why, remedy) in idle.items():
            yield Finding((key,), f"`{key}` has no effect: {why}", remedy, scope=Scope.IDLE)

    def encoding(self, style: Style) -> Encoding:
        return Encoding.of(components(self.spec))

    def activities(self, style: Style) -> int:
        unseen = sum(kind.counter is not None for kind in failure_kinds(self.spec))
        return (2 + 4 * unseen) * math.comb(self.spec.channels + unseen, unseen + 1)

    def measures(self, encoding: Encoding, outages: Outages) -> Iterator[Measure]:
        if self.spec.test_interval:
            return
        fails, mends = self.spec.failure_rate, self.spec.repair_rate
        single = mends / (mends + fails) if fails else 1.0
        for key, gain, label, what in (
            ("availability_gain", outages.availability / single, "Availability gain", "availability"),
            ("mtbf_gain", single * fails / outages.frequency, "MTBF gain", "MTBF"),
        ):
            meaning = f"The system's {what}, over that of a single channel."
            yield Measure((key,), gain, label=label, remark="times one channel's", is_timeless=True, meaning=meaning)

    def words(self, encoding: Encoding) -> Mapping[str, Formula]:
        return {f"Channels.{what}": encoding.count(what) for what in (FAILED, IN_REPAIR)}

    def capacities(self) -> list[Amount]:
        return [] if self.spec.capacity is None else [self.spec.capacity]

    def delivery(self, encoding: Encoding) -> Formula:
        return (self.spec.channels - encoding.count(FAILED)) * amount(self.spec.capacity or 0.0)

    def full_delivery(self) -> float:
        return self.spec.channels * amount(self.spec.capacity or 0.0)

    def is_protective(self) -> bool:
        return self.spec.test_interval is not None

    def hidden_outages(self, encoding: Encoding) -> Count:
        return encoding.count(HIDDEN_OUTAGES)

    def facts(self, encoding: Encoding) -> Iterator[Fact]:
        waits = {PARTIAL: "a partial test", HIDDEN: "a test", MISSED: "an overhaul"}
        words = {IN_REPAIR: "{} in repair"} | {what: f"{{}} waiting for {event}" for what, event in waits.items()}
        return (Fact(encoding.count(what), text) for what, text in words.items() if self.spec.test_interval)
