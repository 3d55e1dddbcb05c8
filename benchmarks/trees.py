"""Large block diagrams, each written twice: as a plant, and as a fault tree in the Open-PSA format that SCRAM reads."""

import random
from collections.abc import Callable
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple


class Tree(NamedTuple):
    """Each gate works while so many of its inputs do. The last is the top, and a name that is no gate is a block."""

    gates: dict[str, tuple[int, list[str]]]

    @property
    def blocks(self) -> dict[str, float]:
        """With their unavailabilities."""
        names = dict.fromkeys(each for _, inputs in self.gates.values() for each in inputs if each not in self.gates)
        return {name: (1 + at % 20) / 1000 for at, name in enumerate(names)}

    def plant(self) -> str:
        lines = [f'works = "{list(self.gates)[-1]}"', "[sections]"]
        for name, (needed, inputs) in self.gates.items():
            sign = " and " if needed == len(inputs) else " or " if needed == 1 else " + "
            vote = f" >= {needed}" * (sign == " + ")
            lines.append(f'{name} = "{sign.join(inputs)}{vote}"')
        lines += (f'[[block]]\nname = "{name}"\nunavailability = {chance}' for name, chance in self.blocks.items())
        return "\n".join(lines)

    def fault_tree(self) -> str:
        lines = ['<opsa-mef><define-fault-tree name="tree">']
        for name, (needed, inputs) in self.gates.items():
            tag = "or" if needed == len(inputs) else "and" if needed == 1 else "atleast"
            least = f' min="{len(inputs) - needed + 1}"' * (tag == "atleast")
            events = "".join(f'<event name="{each}"/>' for each in inputs)
            lines.append(f'<define-gate name="{name}"><{tag}{least}>{events}</{tag}></define-gate>')
        for name, chance in self.blocks.items():
            lines.append(f'<define-basic-event name="{name}"><float value="{chance}"/></define-basic-event>')
        return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])


def pair() -> Tree:
    """So small that its time is the start-up."""
    return Tree({"top": (1, ["a", "b"])})


def trains(systems: int) -> Tree:
    """Each system needs two of four trains, which share power and cooling. One of any three in a row must work."""
    gates = {}
    for t in range(4):
        gates[f"supply{t}"] = 1, ["grid", f"diesel{t}"]
        gates[f"power{t}"] = 2, [f"supply{t}", f"bus{t}"]
        gates[f"cooler{t}"] = 2, [f"power{t}", f"fan{t}"]
    for t in range(4):
        gates[f"cooling{t}"] = 1, [f"cooler{t}", f"cooler{(t + 1) % 4}"]
    for s in range(systems):
        for t in range(4):
            own = [f"{part}{s}_{t}" for part in ("pump", "valve", "breaker")]
            gates[f"train{s}_{t}"] = 6, [*own, f"header{s}_{t // 2}", f"power{t}", f"cooling{t}"]
        gates[f"system{s}"] = 2, [f"train{s}_{t}" for t in range(4)]
    for s in range(systems):
        gates[f"duty{s}"] = 1, [f"system{(s + n) % systems}" for n in range(3)]
    return Tree(gates | {"top": (systems, [f"duty{s}" for s in range(systems)])})


def grid(side: int) -> Tree:
    """A flow crosses a square grid of links, eastwards and southwards."""
    gates = {}
    for row, column in list(product(range(side), repeat=2))[1:]:
        ways = []
        for link, before in (("south", (row - 1, column)), ("east", (row, column - 1))):
            if min(before) >= 0:
                ways.append(f"by_{link}{row}_{column}")
                gates[ways[-1]] = 2, [f"{link}{row}_{column}", "at{}_{}".format(*before)]
        gates[f"at{row}_{column}"] = (1, ways) if len(ways) > 1 else gates.pop(ways[0])
    return Tree(gates)


def at_random(count: int, seed: int) -> Tree:
    """Layers of `and` and `or`, in which three gates in four also take a gate or a block that is in use already."""
    draw, gates, made = random.Random(seed), dict[str, tuple[int, list[str]]](), list[str]()

    def node(size: int, in_series: bool) -> str:
        if size:
            cuts = [0, *sorted(draw.randrange(size) for _ in range(draw.randint(1, 2))), size - 1]
            inputs = [node(after - before, not in_series) for before, after in pairwise(cuts)]
            inputs += [each for each in [draw.choice(made)] if each not in inputs and draw.random() < 0.75]
            gates[f"g{len(made)}"] = len(inputs) if in_series else 1, inputs
        made.append(f"{'g' if size else 'e'}{len(made)}")
        return made[-1]

    node(count, True)
    return Tree(gates)


STANDARD: dict[str, Callable[[], Tree]] = {
    "40 systems of four trains": partial(trains, 40),
    "60 such systems": partial(trains, 60),
    "a grid of 10 by 10": partial(grid, 10),
    "a grid of 11 by 11": partial(grid, 11),
    **{f"random, seed {seed}": partial(at_random, 100, seed) for seed in range(1, 5)},
}
