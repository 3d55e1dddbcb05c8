"""A store downstream, such as a battery, bridges an outage until it is empty, after an Erlang time.

The monitor's counter `down` goes on telling the units whether they are in an outage. It is named `Down` only once the
store has been drained through all its phases.
"""

from __future__ import annotations

from collections.abc import Iterator

from pepa.library.activities import Rate
from pepa.library.component import DOWN, USED_UP
from pepa.library.encoding import Encoding
from pepa.library.monitor import UP
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.events import Counters, Event, EventRole, change, when
from pepa.library.standby.options.base import Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby
from pepa.library.standby.workload import NO_TASK, Demand, Workload
from pepa.library.system import Fact
from pepa.library.wording import Wording

_BRIDGING = "bridging"


class RideThrough(Option):
    keys = ("ride_through", "ride_through_phases")
    overshoots = bunches = False

    def applies_to(self, group: Group) -> bool:
        return self.spec.ride_through is not None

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
        blueprint.rewrite(EventRole.RESUMPTION, None, lambda event: [event.also(monitor, lambda _: Counters())])
        drain = Event("drain", EventRole.OTHER, monitor, {monitor: when(down=1)}, factors)
        blueprint.events.append(drain.also(monitor, change(drained=1)))

    def conflicts(self) -> Iterator[Finding]:
        if any(each.spec.capacity is not None for each in self.groups):
            message = "`ride_through` cannot be combined with a `capacity`"
            yield Finding((self.name,), message, "drop one: it is not defined how fast a part load drains the store")

    def doubts(self) -> Iterator[Finding]:
        if self.spec.ride_through is None and self.spec.ride_through_phases != Standby.ride_through_phases:
            yield idle("ride_through_phases", "there is no store", 'give how long it lasts: `ride_through = "2 h"`')

    def assumptions(self, say: Wording) -> Iterator[str]:
        if (time := self.spec.ride_through) is not None:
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
