"""The PEPA components of a voting system: the states of its channels, and the moves between them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pepa.library import keys
from pepa.library.activities import Rate, Step, Term, clocked, complement, immediate, timed
from pepa.library.component import FAILED, HIDDEN, IN_REPAIR, TRIPS, Component, Tally
from pepa.library.monitor import monitor
from pepa.library.voting.spec import OVERHAUL, PARTIAL_TEST, TEST, TESTS, Voting, coverage_of_tests, required, schedules
from pepa.support.timetable import exact

PARTIAL, MISSED = "partial", "missed"
HIDDEN_OUTAGES = "hidden_outages"
"""What a state is worth in this tally is the rate at which a hidden failure takes the function down from there."""
_BEGINNINGS, _ENDS = ("lose_vote", "lose_vote_unseen", "restart_without_vote"), ("regain_vote", "trip", "end_outage")
"""The actions that begin an outage, and those that end one."""
_FOUND = {TEST: {PARTIAL: 0, HIDDEN: 0}, PARTIAL_TEST: {PARTIAL: 0}, OVERHAUL: {PARTIAL: 0, HIDDEN: 0, MISSED: 0}}
"""The counts that each kind of test clears."""
_MOMENT = 1e-12
"""With `mttr = 0`, a detected failure lasts this share of the test interval: its outage counts, but adds no time."""


class _State(NamedTuple):
    """Numbers of channels. Those that have failed unseen are named by what it takes to find them.

    A partial test finds the `partial` ones, a full test the `hidden` ones too, and only an overhaul the `missed` ones.
    """

    working: int
    hidden: int = 0
    missed: int = 0
    partial: int = 0
    ending: int = 0
    """1 for an instant after a test that ends an outage: by a trip, or by a repair that takes no time."""

    def name(self) -> str:
        return "_".join(
            [
                f"Working_{self.working}",
                *(f"{what}{n}" for what, n in self._asdict().items() if n and what != "working"),
            ]
        )


class _Kind(NamedTuple):
    """A kind of failure: where it is counted unless it goes straight to repair, its rate, and its common share."""

    counter: str | None
    factors: tuple[Rate, ...]
    own: tuple[Rate, ...]
    beta: Rate


def failure_kinds(system: Voting) -> list[_Kind]:
    def shares(name: str, share: float) -> tuple[tuple[Rate, ...], tuple[Rate, ...]]:
        """A share and the rest, as factors. A factor of 1 is left out."""
        pair = Rate(name, share), complement(f"not_{name}", share)
        return (pair[0],) * (share != 1), (pair[1],) * (share != 0)

    def kind(counter: str | None, factors: tuple[Rate, ...], name: str, beta: float) -> _Kind:
        return _Kind(
            counter, (*factors, Rate("failure_rate", system.failure_rate)), shares(name, beta)[1], Rate(name, beta)
        )

    seen, unseen = shares("diagnostic_coverage", system.diagnostic_coverage or 0 if system.test_interval else 1)
    found, missed = shares("test_coverage", coverage_of_tests(system))
    early = Rate("partial_test_coverage", system.partial_test_coverage or 0.0)
    if early.value:
        found = (Rate("full_test_only", float(exact(coverage_of_tests(system)) - exact(early.value))),)
    common = ("beta", system.beta)
    kinds = [
        kind(None, seen, *(common if system.beta_detected is None else ("beta_detected", system.beta_detected))),
        kind(PARTIAL, (*unseen, early), *common),
        kind(HIDDEN, (*unseen, *found), *common),
        kind(MISSED, (*unseen, *missed), *common),
    ]
    return [each for each in kinds if all(factor.value for factor in each.factors)]


class _Rules:
    """What the channels do in each state."""

    def __init__(self, system: Voting) -> None:
        self._system, self._needed, self.failure_kinds = system, required(system), failure_kinds(system)
        self._is_instant = system.repair_rate == keys.AT_ONCE
        moment = _MOMENT * (system.test_interval or 1)
        self._mends = Rate("repair_rate", 1 / moment if self._is_instant else system.repair_rate)
        self._ticks = [
            (kind, clocked(kind + f"_{number}" * (number > 1), interval, None if first == interval else first))
            for kind in TESTS
            for number, (interval, first) in enumerate(schedules(system, kind), 1)
        ]

    def _in_repair(self, state: _State) -> int:
        return self._system.channels - state.working - state.hidden - state.missed - state.partial

    def _is_tripped(self, state: _State) -> bool:
        return self._system.on_detected == "trip" and self._system.channels - self._in_repair(state) < self._needed

    def _is_down(self, state: _State) -> bool:
        return state.working < self._needed and not self._is_tripped(state)

    def _action(self, before: _State, after: _State, usual: str, begins: str, ends: str) -> str:
        """The name tells the monitor whether the move begins an outage, or ends one."""
        return (usual, begins, ends)[self._is_down(after) - self._is_down(before)]

    def _failures(self, state: _State) -> Iterator[tuple[str, Term, _State]]:
        for kind in self.failure_kinds if state.working else ():
            own: Term = (state.working, *kind.own)
            for lost, rate in ((1, own), (state.working, (kind.beta,))):
                after = state._replace(working=state.working - lost)
                if kind.counter:
                    after = after._replace(**{kind.counter: getattr(state, kind.counter) + lost})
                action = self._action(state, after, "fail", "lose_vote", "trip") + "_unseen" * bool(kind.counter)
                yield action, (*rate, *kind.factors), after

    def _tested(self, before: _State, after: _State) -> _State:
        """`after` has what was found in repair. A tick has one name, so an immediate action must tell the monitor."""
        if self._is_instant:
            after = after._replace(working=after.working + self._in_repair(after) - self._in_repair(before))
        return after._replace(ending=int(self._is_down(before) and not self._is_down(after)))

    def moves(self, state: _State) -> Iterator[tuple[Step | None, _State]]:
        if state.ending:
            yield immediate("end_outage", 1), state._replace(ending=0)
            return
        yield from ((timed(action, rate), after) for action, rate, after in self._failures(state))
        mended = state._replace(working=state.working + 1)
        repair = self._action(state, mended, "repair", "restart_without_vote", "regain_vote")
        yield timed(repair, (self._in_repair(state), self._mends)), mended
        yield from ((tick, self._tested(state, state._replace(**_FOUND[kind]))) for kind, tick in self._ticks)

    def counts(self, state: _State) -> dict[Tally, float]:
        unseen = (rate for action, rate, _ in self._failures(state) if action == "lose_vote_unseen")
        counts = {
            FAILED: self._system.channels - state.working,
            IN_REPAIR: self._in_repair(state),
            HIDDEN: state.hidden,
            PARTIAL: state.partial,
            MISSED: state.missed,
            HIDDEN_OUTAGES: sum(math.prod(f.value if isinstance(f, Rate) else f for f in rate) for rate in unseen),
        }
        counts |= {TRIPS: int(self._is_tripped(state))} if self._system.on_detected == "trip" else {}
        return {(what, ""): worth for what, worth in counts.items()}


def channels(system: Voting) -> Component:
    """`Working_n` counts the channels that work. `lose_vote` and `regain_vote` cross the threshold."""
    rules, comment = _Rules(system), "Working_n: n channels work."
    if system.test_interval:
        comment += " The hidden ones wait for a test, the missed ones for an overhaul, and the others are in repair."
    if system.partial_test_interval:
        comment += " The partial ones are hidden too, but a partial test finds them."
    if system.on_detected == "trip":
        comment += " While those in repair leave too few, the process is tripped, which counts as up."
    return Component.unfold(comment, _State(system.channels), _State.name, rules.moves, rules.counts)


def components(system: Voting) -> list[Component]:
    """The channels and a monitor."""
    own = channels(system)
    begin, end = ([action for action in some if action in own.actions] for some in (_BEGINNINGS, _ENDS))
    return [own, monitor(begin, end)]
