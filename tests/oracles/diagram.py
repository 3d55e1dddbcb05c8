"""A plant of simple blocks as one chain, built directly from the definitions; and random plants to compare with it."""

import itertools
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from tests.oracles import chains


class Unit(NamedTuple):
    """A block of like units. With no `repair` they are never repaired."""

    name: str
    units: int
    required: int
    failure: float
    standby: float
    repair: float | None
    teamed: bool


class Diagram:
    """`works` is a pair: its text, and the same as a function of the set of working blocks."""

    def __init__(self, blocks, crews, works):
        self.blocks, self.crews, (self.text, self.works) = blocks, crews, works
        self.states, self.rates = chains.unfold(((0, 0),) * len(blocks), self.moves)
        self.working = [
            frozenset(b.name for b, s in zip(blocks, state, strict=True) if b.units - sum(s) >= b.required)
            for state in self.states
        ]
        self.down = np.array([not self.works(each) for each in self.working])

    def assigned(self, state):
        """A state has each block's units that wait, and those in repair."""
        idle = self.crews - sum(busy for block, (_, busy) in zip(self.blocks, state, strict=True) if block.teamed)
        for block, (waiting, busy) in zip(self.blocks, state, strict=True):
            taken = 0 if block.repair is None else min(waiting, idle) if block.teamed else waiting
            idle -= taken * block.teamed
            yield waiting - taken, busy + taken

    def moves(self, state):
        for at, (block, (waiting, busy)) in enumerate(zip(self.blocks, state, strict=True)):
            spare = block.units - waiting - busy - block.required
            failing = block.required * block.failure + spare * block.standby if spare >= 0 else 0
            for rate, own in ((failing, (waiting + 1, busy)), (busy * (block.repair or 0), (waiting, busy - 1))):
                if rate:
                    yield rate, tuple(self.assigned((*state[:at], own, *state[at + 1 :])))

    def cut_sets(self):
        names = [block.name for block in self.blocks]
        subsets = (each for size in range(len(names) + 1) for each in itertools.combinations(names, size))
        cuts = [each for each in subsets if not self.works({*names} - {*each})]
        return [cut for cut in cuts if not any({*other} < {*cut} for other in cuts)]

    def toml(self):
        lines = [f'works = "{self.text}"', "[[team]]", 'name = "Team"', f"crews = {self.crews}"]
        for b in self.blocks:
            lines += ["[[block]]", f'name = "{b.name}"', f"units = {b.units}", f"required = {b.required}"]
            lines += [f"failure_rate = {b.failure}", f"standby_failure_rate = {b.standby}"]
            lines += [f"repair_rate = {b.repair}"] * bool(b.repair) + ['team = "Team"'] * b.teamed
        return "\n".join(lines)


def conditions(names):
    """Monotone, and neither always nor never true. A name may stand many times."""

    def joined(parts, word):
        test = all if word == "and" else any
        return f"({f' {word} '.join(text for text, _ in parts)})", lambda up: test(f(up) for _, f in parts)

    @st.composite
    def vote(draw, inner):
        parts = draw(st.lists(st.tuples(st.integers(1, 3), inner), min_size=2, max_size=4))
        least = draw(st.integers(1, sum(weight for weight, _ in parts)))
        text = " + ".join(f"{weight}*{text}" for weight, (text, _) in parts)
        return f"({text} >= {least})", lambda up: sum(weight * f(up) for weight, (_, f) in parts) >= least

    def gates(inner):
        return st.builds(joined, st.lists(inner, min_size=2, max_size=3), st.sampled_from(["and", "or"])) | vote(inner)

    return gates(st.recursive(st.sampled_from(names).map(lambda n: (n, lambda up: n in up)), gates, max_leaves=4))


@st.composite
def diagrams(draw, always_repaired=True):
    rates, blocks = st.sampled_from([0.02, 0.1, 0.3]), []
    for name in "ABCD"[: draw(st.integers(2, 4))]:
        units = draw(st.integers(1, 2))
        repair = draw(st.sampled_from([0.5, 2.0] if always_repaired else [None, None, 2.0]))
        standby, teamed = draw(rates | st.just(0.0)), draw(st.booleans())
        blocks.append(Unit(name, units, draw(st.integers(1, units)), draw(rates), standby, repair, teamed))
    return Diagram(blocks, draw(st.integers(1, 2)), draw(conditions([block.name for block in blocks])))
