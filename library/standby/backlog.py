"""The work that a warm-standby system's failures make."""

from __future__ import annotations

import math
from collections.abc import Iterator

from pepa.language.formulas import Count
from pepa.library.backlog import Arrival, Backlog
from pepa.library.component import FAILED, HIDDEN, OUTAGE
from pepa.library.encoding import Encoding
from pepa.library.plant import beta
from pepa.library.standby.spec import Group, Standby, shown_name, standby_rate


def backlog(spec: Standby, encoding: Encoding) -> Backlog:
    spec = beta.resolved(spec)
    tasks = {"an uncovered failure is never recovered from": (encoding.count(OUTAGE), _mean(spec.recovery_rate))}
    for group in spec.groups:
        name, unseen = shown_name(group), _mean(group.detection_rate) + _repair(group)
        tasks[f"units of {name} are never repaired"] = encoding.count(FAILED, group.name), _repair(group)
        tasks[f"hidden failures of {name} have no `detection_rate`"] = encoding.count(HIDDEN, group.name), unseen
    work = Count.total(Count({s: n * time for s, n in count.worth.items() if n}) for count, time in tasks.values())
    endless = (words for words, (count, time) in tasks.items() if time == math.inf and any(count.worth.values()))
    return Backlog(work, [each for each in _arrivals(spec, encoding) if each.rate], next(endless, None))


def _mean(rate: float | None) -> float:
    return 1 / rate if rate else math.inf


def _repair(group: Group) -> float:
    other = group.repair_rate if group.standby_repair_rate is None else group.standby_repair_rate
    return max(_mean(group.repair_rate), _mean(other))


def _arrivals(spec: Standby, encoding: Encoding) -> Iterator[Arrival]:
    for group in spec.groups:
        active, spare = min(group.units, spec.required), min(group.units, spec.units - spec.required)
        repair, hot, warm = _repair(group), group.failure_rate, standby_rate(group)
        yield from _with_calls(spec, Arrival(active * hot * group.coverage, repair), 1)
        yield from _with_calls(
            spec, Arrival(active * hot * (1 - group.coverage), repair + _mean(spec.recovery_rate)), 1
        )
        if encoding.count(HIDDEN, group.name).worth:
            yield Arrival(spare * warm, _mean(group.detection_rate) + repair)
        else:  # a unit that is counted as active above may stand by instead, and its failure then adds no more work
            yield Arrival((group.units - active) * warm + active * max(0.0, warm - hot), repair)
    for cause in spec.common_causes:
        struck = [group for group in spec.groups if group.name in cause.groups]
        shock = Arrival(cause.rate, sum(group.units * _repair(group) for group in struck))
        yield from _with_calls(spec, shock, min(spec.required, sum(group.units for group in struck)))


def _with_calls(spec: Standby, event: Arrival, vacancies: int) -> Iterator[Arrival]:
    """An event, by how many spares then fail to start: at worst a negative binomial number, or all of them."""
    doubtful, spares = [group for group in spec.groups if group.start_failure], spec.units - spec.required
    if not (doubtful and spares and event.rate):
        yield event
        return
    chance, repair = max(group.start_failure for group in doubtful), max(map(_repair, doubtful))
    for failed in range(spares + 1):
        ways = math.log(math.comb(failed + vacancies - 1, failed))
        at_least = ways + failed * math.log(chance)
        if failed == spares:
            yield Arrival(event.rate * math.exp(min(0.0, at_least)), event.work + failed * repair)
        elif chance < 1:
            exactly = math.exp(at_least + vacancies * math.log1p(-chance))
            yield Arrival(event.rate * exactly, event.work + failed * repair)
