"""A store downstream, such as a battery, bridges an outage until it is empty, after an Erlang time.

The monitor's counter `down` goes on telling the units whether they are in an outage. It is named `Down` only once the
store has been drained through all its phases.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from pepa.library.activities import Rate
from pepa.library.component import DOWN, USED_UP
from pepa.library.encoding import Encoding
from pepa.library.monitor import UP
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.events import Counters, Event, EventRole, becomes, change, when
from pepa.library.standby.options.base import Option, idle, overstatement
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby, crews_of, total_weight, weight
from pepa.library.standby.workload import NO_TASK, Demand, Workload
from pepa.library.system import Fact
from pepa.library.wording import Wording
from pepa.support.diagnostics import counted

_BRIDGING = "bridging"
_CLOSE = 1.05
"""The factor on the downtime that the remedy for too few phases reaches."""
_MOST_PHASES = 2000
_NEGLIGIBLE = 1e-6


class RideThrough(Option):
    keys = ("ride_through", "ride_through_phases")
    overshoots = bunches = False

    def applies_to(self, group: Group) -> bool:
        return bool(self.spec.ride_through)

    @property
    def _drain(self) -> Rate:
        assert self.spec.ride_through
        return Rate("drain_rate", 1 / self.spec.ride_through)

    def lay_out(self, blueprint: Blueprint) -> None:
        monitor, phases = blueprint.monitor, self.spec.ride_through_phases
        monitor.comment += f" Bridging_n: a store bridges an outage, and is in phase n of the {phases} that it lasts."
        bridging = {Counters.of(down=1, drained=n): f"Bridging_{n + 1}" for n in range(phases)}
        monitor.names = {Counters(): UP, **bridging, Counters.of(down=1, drained=phases): DOWN}
        monitor.most["drained",] = phases
        monitor.counts[USED_UP, ""] = ("drained",)
        monitor.counts[_BRIDGING, ""] = lambda state: int(state in bridging)

    def apply(self, blueprint: Blueprint) -> None:
        monitor, factors = blueprint.monitor, (self.spec.ride_through_phases, self._drain)
        blueprint.rewrite(EventRole.RESUMPTION, None, lambda event: [event.also(monitor, becomes(Counters()))])
        drain = Event("drain", EventRole.OTHER, monitor, {monitor: when(down=1)}, factors)
        blueprint.events.append(drain.also(monitor, change(drained=1)))

    def conflicts(self) -> Iterator[Finding]:
        if any(each.spec.capacity is not None for each in self.groups):
            message = "`ride_through` cannot be combined with a `capacity`"
            yield Finding((self.name,), message, "drop one: it is not defined how fast a part load drains the store")

    def doubts(self) -> Iterator[Finding]:
        if self.spec.ride_through is None and self.spec.ride_through_phases != Standby.ride_through_phases:
            yield idle("ride_through_phases", "there is no store", 'give how long it lasts: `ride_through = "2 h"`')
        if self.spec.ride_through:
            yield from _too_coarse(self.spec.ride_through_phases, self.spec.ride_through, self.spec)

    def assumptions(self, say: Wording) -> Iterator[str]:
        if time := self.spec.ride_through:
            phases = self.spec.ride_through_phases
            yield (
                f"A store bridges the first {say.time(time)} of each outage, which count as up, though units fail and "
                "are repaired as if the system were down. The store never fails, and is full again when an outage ends."
            )
            yield (
                f"The store lasts an Erlang time of {phases} phases, which stands for a fixed time, "
                f"but has a standard deviation of {phases**-0.5:.0%} of its mean."
            )

    def state_facts(self, encoding: Encoding) -> Iterator[Fact]:
        yield Fact(encoding.count(_BRIDGING), "running on the store")

    def resize(self, size: Size) -> None:
        size.more_activities += self.spec.ride_through_phases * (2 + len(self.spec.groups))

    def prove(self, workload: Workload) -> bool:
        """The store is full once the work is done, and makes none. But its last phase can begin an outage."""
        workload.demands.append(Demand(self.spec.ride_through_phases * self._drain.value, NO_TASK))
        return True


def _too_coarse(phases: int, time: float, spec: Standby) -> Iterator[Finding]:
    """Of outages that end at the rate r, a fixed time t lets exp(-rt) through, and n phases (1 + rt/n)^-n."""

    def passed(outages: float) -> float:
        return -phases * math.log1p(outages / phases)

    outages = time * _ending_rate(spec)
    recoveries = time * (spec.recovery_rate or 0.0) * any(group.coverage < 1 for group in spec.groups)
    if passed(recoveries) > math.log(_NEGLIGIBLE):
        outages = max(outages, recoveries)
    if factor := overstatement(math.exp(min(outages + passed(outages), 700))):  # beyond that, it overflows
        message = (
            f"the store lasts about {outages:.3g} mean outages, so its {counted(phases, 'phase')} may overstate the "
            f"downtime by a factor of {factor}"
        )
        enough = 10 * math.ceil(outages**2 / (20 * math.log(_CLOSE)))
        remedy = f"write `ride_through_phases = {enough}`, which brings that within 5% of a fixed time"
        if enough > _MOST_PHASES:
            remedy = "take the downtime as an upper bound; more `ride_through_phases` lower it"
        yield Finding(("ride_through",), message, remedy)


def _ending_rate(spec: Standby) -> float:
    """Roughly how fast the longest outages end: those of the units that are slowest to come back."""

    def rate(group: Group) -> float:
        wait = 0.0 if group.spare_parts else group.lead_time or 0.0
        return 1 / (1 / group.repair_rate + wait) if group.repair_rate else 0.0

    slack, crews, total = total_weight(spec) - spec.required, crews_of(spec), 0.0
    for group in sorted(spec.groups, key=rate):
        failed = max(0, min(group.units, slack // weight(spec, group) + 1))
        mended = min(failed, crews) if rate(group) else 0
        slack, crews, total = slack - failed * weight(spec, group), crews - mended, total + mended * rate(group)
    return total
