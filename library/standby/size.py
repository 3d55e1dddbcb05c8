"""How large a warm-standby system's model will be, worked out before it is built."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pepa.library.standby.groups import Limits, most_failed, named_groups
from pepa.library.standby.spec import Group, Standby, crews_of, standby_rate
from pepa.support.arrays import Floats

_HUGE = 10**15
_DEEPEST = 200
"""States with more failed units than this are not counted."""


@dataclass
class GroupSize:
    """What options make of a group: factors of its pool's states and of its bays, and the shocks that strike it."""

    fails_in_standby: bool
    phases: int = 1
    pool: int = 1
    bays: int = 1
    shocks: int = 0
    unseen: int = 1
    """The ways in which its spares may have failed unseen, while all else is as at the start."""


class Size:
    """What the size of a model with options follows from. The options amend it."""

    def __init__(self, spec: Standby, limits: Limits) -> None:
        self.spec, self.limits = spec, limits
        self.groups = [GroupSize(bool(standby_rate(group))) for group in spec.groups]
        self.events = len(spec.groups) * (len(spec.groups) + 4)
        self.more_activities = 0
        """Those of the options' own components."""
        self.most_failed = most_failed(spec)
        self.is_queued = all(group.repair_rate for group in spec.groups)
        """Crews finish what they start, and each repair ends."""
        self.starts_idle = self.is_foreseen = True
        """At time 0 nothing has failed; and any such number of failures can come one after another."""


def paper_activities(spec: Standby) -> int:
    """Roughly how many activities the text has in the paper's style; the next two are for the other encodings."""
    vectors = _capped_product([group.units + 1 for group in spec.groups])
    return 8 * len(spec.groups) * vectors + sum(4 * (group.units + 1) ** 2 for group in spec.groups)


def exact_activities(spec: Standby) -> int:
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


def activities_with_options(size: Size) -> int:
    spec, total = size.spec, size.more_activities
    for group, own in zip(spec.groups, size.groups, strict=True):
        units, active = group.units + 1, min(group.units, spec.required) + 1
        shocks = active * units // 2 * own.shocks
        pool = active * min(size.limits.most_lost(group) + 1, units // 2) * own.pool
        bay = _bay_states(size, group, own.phases) * own.bays
        total += pool * (size.events // 2 + shocks // 8) + bay * (4 * len(spec.groups) + shocks // 2 + own.phases)
        total += spec.required * shocks
    return total + (spec.required + min(crews_of(spec), spec.units) + 4) * size.events


def _bay_states(size: Size, group: Group, phases: int) -> int:
    """The ways to spread repairs over their phases, times the units that may be waiting meanwhile."""
    spec, lost = size.spec, size.limits.most_lost(group)
    mending = min(crews_of(spec), lost)
    few, many = sorted((mending, phases))
    waiting = min(size.limits.most_waiting(group), lost - mending * phases // (phases + 1))
    return (waiting + 1) * math.comb(min(few, 40) + many, min(few, 40))


def least_states(size: Size) -> int:
    """A number of states that the model is sure to reach: the ways for failures, and crews, to fall on the groups.

    Each is reached by failures alone: first of the units that are in repair, then of those that wait.
    """
    return least_states_of_team([size], crews_of(size.spec) if size.is_queued else size.spec.units)


def least_states_of_team(sizes: Sequence[Size], crews: int) -> int:
    """Of systems that share crews. Units wait only while all the crews are busy."""
    may_wait, crews = crews <= _DEEPEST and crews < sum(each.spec.units for each in sizes), min(crews, _DEEPEST)
    none_wait, any_wait = np.eye(1, crews + 1)[0], np.eye(1, crews + 1)[0]  # by the units in repair
    for size in sizes:
        ways = _ways(size, crews, may_wait) if size.is_queued or len(sizes) == 1 else np.ones((1, 1))
        none_wait = np.minimum(np.convolve(none_wait, ways[:, 0])[: crews + 1], _HUGE)
        any_wait = np.minimum(np.convolve(any_wait, ways.sum(axis=1))[: crews + 1], _HUGE)
    return int(min(none_wait[:-1].sum() + any_wait[-1], _HUGE))


def _ways(size: Size, crews: int, may_wait: bool) -> Floats:
    """The ways for units to be failed, by how many are in repair, and how many wait."""
    if not size.is_foreseen:
        return np.ones((1, 1))
    spec, most = size.spec, min(size.most_failed, _DEEPEST)
    ways: Floats = np.zeros((min(crews, most) + 1, most + 1 if may_wait else 1))
    ways[0, 0] = 1
    for group, own in zip(named_groups(spec), size.groups, strict=True):
        if group.spec.failure_rate and (own.fails_in_standby or group.duty):
            ways = _with_group(ways, group.units, own.phases if size.is_queued else 1)
    ways[0, 0] = _capped_product([each.unseen for each in size.groups])
    return np.where(np.add.outer(*map(np.arange, ways.shape)) <= most, ways, 0.0)


def _with_group(ways: Floats, units: int, phases: int) -> Floats:
    more, (rows, columns) = np.zeros_like(ways), ways.shape
    for mending in range(min(units + 1, rows)):
        spread = min(math.comb(mending + phases - 1, mending), _HUGE) * ways[: rows - mending]
        for waiting in range(min(units - mending + 1, columns)):
            more[mending:, waiting:] += spread[:, : columns - waiting]
    return np.minimum(more, _HUGE)


def _capped_product(factors: list[int]) -> int:
    product = 1
    for factor in factors:
        product = min(product * factor, _HUGE)
    return product
