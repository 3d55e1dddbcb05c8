"""All working units run and share one load, so each fails sooner as others fail.

Every failed unit leaves a vacancy, so the vacancies tell how many work, and permit only the failure at that load.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from pepa.library.activities import Rate
from pepa.library.keys import AT_ONCE
from pepa.library.spec import Finding
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.events import Event, EventRole, when, when_over
from pepa.library.standby.groups import most_failed
from pepa.library.standby.options.base import Option, idle
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group
from pepa.library.standby.workload import Workload
from pepa.library.wording import Wording

_OF_SPARES = ("standby_failure_rate", "detection_rate", "test_interval", "test_offset", "standby_repair_rate")
_EITHER = "leave it out if all the units run, or leave out `load_exponent` if some stand by"


class SharedLoad(Option):
    keys = ("load_exponent",)
    overshoots = bunches = False
    runs_all = True

    def applies_to(self, group: Group) -> bool:
        return self.spec.load_exponent is not None

    def _factor(self, working: int) -> float:
        return math.pow(self.spec.units / working, self.spec.load_exponent or 0.0)

    def lay_out(self, blueprint: Blueprint) -> None:
        blueprint.vacancies.comment = "Vacancies: how many units have failed, and left their load to the others."
        if not any(option.overshoots for option in self.options.used):
            blueprint.vacancies.most["open",] = most_failed(self.spec)
        for line in blueprint.lines:
            line.pool.comment = f"The units of {line.group.title} that work. All of them are active."
            line.pool.most["spare",] = 0

    def follow(self, blueprint: Blueprint) -> None:
        units, required = self.spec.units, self.spec.required

        def at_each_load(failure: Event) -> Iterator[Event]:
            for working in range(units, required - 1, -1):
                event = failure.branch(
                    f"{failure.action}_among_{working}", Rate(f"load_factor_{working}", self._factor(working))
                )
                failed = units - working  # the conditions see the vacancies after the failure
                yield event.also(
                    blueprint.vacancies, when(open=failed + 1) if working > required else when_over("open", failed)
                )

        blueprint.rewrite(EventRole.ACTIVE_FAILURE, None, at_each_load)

    def conflicts(self) -> Iterator[Finding]:
        spec = self.spec
        if spec.load_exponent is None:
            return
        lead = "with a `load_exponent` no unit stands by, but"
        if spec.on_demand:
            yield Finding(("on_demand",), f"{lead} the system has `on_demand`", _EITHER)
        for each in self.groups:
            given = [key for key in _OF_SPARES if getattr(each.spec, key) is not None]
            for key in given + [key for key in ("start_failure", "start_time") if getattr(each.spec, key)]:
                what = "a `standby` other than hot, or a standby rate" if key == _OF_SPARES[0] else f"`{key}`"
                yield Finding(("group", each.index, key), f"{lead} {each.title} has {what}", _EITHER)
        fastest = max(1.0, *(group.failure_rate for group in spec.groups))
        if spec.load_exponent * math.log(spec.units / spec.required) > math.log(AT_ONCE / fastest):
            message = "`load_exponent` is so large that a failure rate would pass 1e100"
            yield Finding((self.name,), message, "it is 1 if the rate is in proportion to the load, and seldom over 3")

    def doubts(self) -> Iterator[Finding]:
        if self.spec.load_exponent and self.spec.units == self.spec.required:
            remedy = "lower `required`, if fewer units can carry the load"
            yield idle(self.name, "every unit is needed, so none ever carries another's load", remedy)

    def assumptions(self, say: Wording) -> Iterator[str]:
        spec = self.spec
        if spec.load_exponent is not None:
            yield (
                f"The failure rates are those with all {spec.units} units sharing the load. With w working, they are "
                f"multiplied by ({spec.units} / w)^{spec.load_exponent:g}: by {self._factor(spec.required):.4g} with "
                f"{spec.required}, and by no more with fewer."
            )
            if spec.common_causes or any(group.beta for group in spec.groups):
                yield "The load does not change the rate of a common cause."

    def resize(self, size: Size) -> None:
        loads = most_failed(self.spec)
        size.more_activities += sum(2 * loads * (self.options.most_lost(group) + 2) for group in self.spec.groups)

    def prove(self, workload: Workload) -> bool:
        """No unit fails faster than under the heaviest load."""
        for own in workload.groups:
            own.hot *= self._factor(self.spec.required)
        return True
