"""What is read off a warm-standby system's model: its crews, its groups, and why it is down."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.language.formulas import Count, Formula, Literal, apply
from pepa.language.measures import Mean, Measure
from pepa.library.component import FAILED, HIDDEN, IDLE_CREWS, IN_REPAIR, OUTAGE, WAITING
from pepa.library.encoding import Encoding
from pepa.library.outages import Outages
from pepa.library.standby.options.base import Options
from pepa.library.standby.spec import Standby, crews_of, repaired, shown_name, total_weight
from pepa.library.system import Fact
from pepa.support.quantities import Dimension


def group_counts(spec: Standby, options: Options, encoding: Encoding) -> Iterator[dict[str, Formula]]:
    """Each group's units, by what they are doing. Those that would run count as active, also in an outage."""
    needed: Formula = Literal(options.running)
    for group in spec.groups:
        failed, hidden = encoding.count(FAILED, group.name), encoding.count(HIDDEN, group.name)
        seemingly_good = group.units - failed
        active = apply("min", seemingly_good, needed)
        needed, spare = apply("max", needed - seemingly_good, 0), apply("max", seemingly_good - needed, 0)
        yield {
            "active": active,
            "standby": spare - hidden if hidden.worth else spare,
            FAILED: Count.total([failed, hidden]),
            **{what: encoding.count(what, group.name) for what in (IN_REPAIR, WAITING, HIDDEN)},
            **{word: count for option in options.used for word, count in option.counts(group, encoding).items()},
        }


def measures(spec: Standby, options: Options, encoding: Encoding, outages: Outages) -> Iterator[Measure]:
    if repaired(spec):
        idle = Mean(encoding.count(IDLE_CREWS)) / crews_of(spec)
        yield Measure(("crew_idle",), idle, Dimension.PROBABILITY, "Crew idle").defined(
            "The share of its time that a crew has no work."
        )
        yield Measure(("queue_length",), Mean(_of_all_groups(spec, encoding, WAITING)), label="Queue length").defined(
            "The mean number of failed units that wait for a crew or a part."
        )
    for group, counts in zip(spec.groups, group_counts(spec, options, encoding), strict=True):
        yield from (Measure(("group_means", group.name, word), Mean(count)) for word, count in counts.items())
    # Time with too few units counts as that, in an uncovered failure's outage too.
    too_few, uncovered = outages.down, Mean(Count({}))
    if encoding.count(OUTAGE).worth:
        lost = Count.total(encoding.count(FAILED, each.spec.name).times(each.weight) for each in options.groups)
        is_short = apply(
            "or", apply(">", lost, total_weight(spec) - spec.required), apply("not", encoding.count(OUTAGE))
        )
        too_few, uncovered = (Mean(apply("and", encoding.down, each)) for each in (is_short, apply("not", is_short)))
    for cause, time in (("too_few_units", too_few), ("uncovered_failures", uncovered)):
        yield Measure(("downtime_causes", cause), time / (too_few + uncovered), Dimension.PROBABILITY, is_timeless=True)


def _of_all_groups(spec: Standby, encoding: Encoding, what: str) -> Count:
    return Count.total(encoding.count(what, group.name) for group in spec.groups)


def facts(spec: Standby, options: Options, encoding: Encoding) -> Iterator[Fact]:
    yield Fact(encoding.count(OUTAGE), "recovering from an uncovered failure")
    for group in spec.groups:
        if group.repair_rate is None:
            yield Fact(encoding.count(FAILED, group.name), f"{{}} of {shown_name(group)} failed for good")
    for what, words in ((IN_REPAIR, "in repair"), (WAITING, "waiting"), (HIDDEN, "failed unseen")):
        for group in spec.groups:
            yield Fact(encoding.count(what, group.name), f"{{}} of {shown_name(group)} {words}")
    yield from (fact for option in options.used for fact in option.state_facts(encoding))
