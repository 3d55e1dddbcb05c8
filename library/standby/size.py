"""How large a warm-standby system's model will be, worked out before it is built."""

from __future__ import annotations

import math

from pepa.library import plant
from pepa.library.standby.groups import most_failed
from pepa.library.standby.spec import Standby, crews_of

_HUGE = 10**15


def activities(spec: Standby, style: str) -> int:
    """Roughly how many activities the model's text has."""
    if style == "paper":
        vectors = _capped_product([group.units + 1 for group in spec.groups])
        return 8 * len(spec.groups) * vectors + sum(4 * (group.units + 1) ** 2 for group in spec.groups)
    return _plant_activities(spec) if plant.options_used(spec) else _exact_activities(spec)


def _exact_activities(spec: Standby) -> int:
    most, count, total = most_failed(spec), len(spec.groups), 0
    takes = count if crews_of(spec) < most else 0
    ahead = followed = 0
    for group in spec.groups:
        failed = min(group.units, most) + 1
        mending = min(group.units, crews_of(spec), spec.units - group.units) + 1 if takes else 1
        quotas = 1 + max(
            0, min(group.units, spec.required - ahead + min(ahead, most - 1)) - max(0, spec.required - ahead)
        )
        total += failed * mending * (quotas + takes + 1) + min(failed, crews_of(spec) + 1) * takes * count // 2
        total += (min(ahead, most) + 1) * followed if quotas > 1 else 0
        ahead, followed = ahead + group.units, followed + quotas + takes + 1
    return total + (most + 1) * followed


def _plant_activities(spec: Standby) -> int:
    count, total = len(spec.groups), 0
    events = count * (count + 4) * (2 if spec.preemptive else 1)
    for group in spec.groups:
        units, active = group.units + 1, min(group.units, spec.required) + 1
        shocks = active * units // 2 * sum(group.name in cause.groups for cause in spec.common_causes)
        pool = active * units // 2 * (units // 3 + 1 if group.detection_rate is not None else 1)
        few, many = sorted((min(crews_of(spec), group.units), group.repair_phases))
        bay = units * math.comb(min(few, 40) + many, min(few, 40)) * (1 if group.standby_repair_rate is None else 2)
        total += pool * (events // 2 + shocks // 8) + bay * (4 * count + shocks // 2 + group.repair_phases)
        total += spec.required * shocks
    return total + (spec.required + min(crews_of(spec), spec.units) + 4) * events


def least_states(spec: Standby) -> int:
    """A number of states that the model is sure to reach: every way for the failures to fall on the groups."""
    if not all(group.failure_rate for group in spec.groups):
        return 1
    # Any vector of failed units short of the limit can be reached by failures in standby and while active.
    most = min(most_failed(spec) - 1, 200)
    ways = [1] + [0] * most
    for group in spec.groups:
        if group.standby_failure_rate != 0:
            ways = [min(sum(ways[max(0, n - group.units) : n + 1]), _HUGE) for n in range(most + 1)]
    return sum(ways)


def _capped_product(factors: list[int]) -> int:
    product = 1
    for factor in factors:
        product = min(product * factor, _HUGE)
    return product
