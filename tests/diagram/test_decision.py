"""Decision diagrams and their cut sets, against the truth tables of random circuits."""

import math
from itertools import product

import numpy as np
import pytest

from pepa.diagram import decision, node_table
from pepa.diagram.combination import JointDistribution
from pepa.diagram.cut_sets import cut_set_count, likeliest
from pepa.diagram.decision import decide, decide_in_any_order
from pepa.diagram.gates import Gate, all_of, any_of, blocks_in, in_order
from pepa.diagram.ordering import orders
from pepa.support.errors import LimitError
from tests.samples import close

BLOCKS = tuple("abcdefghi")
GROUPS = (("c", "a"), ("b",), ("d", "i", "f"), ("e",), ("g",), ("h",))
DOWN = np.array(list(product([False, True], repeat=len(BLOCKS))))


def circuit(seed, weights=(1, 1, 2, 5)):
    random, nodes = np.random.default_rng(seed), list(BLOCKS)
    for kind in random.integers(3, size=12):
        inputs = [nodes[at] for at in random.choice(len(nodes), random.integers(2, 5), replace=False)]
        own = {each: weights[random.integers(len(weights))] for each in inputs}
        nodes.append([all_of(inputs), any_of(inputs), Gate(own, sum(own.values()) // 2 + 1)][kind])
    return Gate(dict.fromkeys(nodes[-4:], 1), 2)


def holds(top, blocks, down):
    values = dict(zip(blocks, ~down.T, strict=True))
    for gate in (each for each in in_order(top) if isinstance(each, Gate)):
        values[gate] = (
            sum(weight * values[each].astype(object) for each, weight in gate.weights.items()) >= gate.threshold
        )
    return values[top]


def assert_decides(diagram, top):
    truth = holds(top, diagram.blocks, DOWN)
    assert (diagram.ends[diagram.walk(0, DOWN)[:, 0]] == truth).all()
    cube = truth.reshape([2] * len(BLOCKS))
    helpful = [name for at, name in enumerate(diagram.blocks) if (cube.take(1, at) > cube.take(0, at)).any()]
    assert list(diagram.helpful) == helpful


@pytest.mark.parametrize("weights", [(1, 1, 2, 5), (1, 3, -2), (1, 10**30, 10**30 + 1)])
def test_the_winner_of_a_race_is_the_condition_and_keeps_groups_whole(monkeypatch, weights):
    monkeypatch.setattr(decision, "_FIRST_STEPS", 4)
    for top in (circuit(seed, weights) for seed in range(25)):
        assert all(sorted(each) == sorted(blocks_in(top)) for each in orders(top))
        assert_decides(diagram := decide_in_any_order(top, GROUPS), top)
        assert all("".join(each) in "".join(diagram.blocks) for each in GROUPS)


def test_a_full_table_drops_its_garbage_or_refuses(monkeypatch):
    """Each gate of the chain copies the diagram so far, and leaves the last copy behind."""
    monkeypatch.setattr(node_table, "_FIRST_ROOM", 4)
    monkeypatch.setattr(node_table, "_ROOM", 32)
    top = BLOCKS[0]
    for at, name in enumerate(BLOCKS[1:]):
        top = (all_of, any_of)[at % 2]([top, name])
    assert_decides(decide(top, BLOCKS), top)
    with pytest.raises(LimitError, match="the decision diagram would have over"):
        decide(Gate(dict.fromkeys(BLOCKS, 1), 5), BLOCKS)


@pytest.mark.parametrize("seed", range(15))
def test_the_likeliest_cut_sets_of_blocks_that_depend_on_each_other(seed):
    top, random, parts, joint = circuit(seed), np.random.default_rng(seed), [], np.ones(1)
    for count in (2, 1, 3, 1, 2):
        chances = random.dirichlet(np.ones(2**count))
        patterns = np.array(list(product([0.0, 1.0], repeat=count)))
        parts.append(JointDistribution(patterns, chances[:, None], np.zeros((2, 0), int), np.zeros((0, 1))))
        joint = np.kron(joint, chances)
    cuts = DOWN[~holds(top, BLOCKS, DOWN)]
    minimal = [cut for cut in cuts if (cuts <= cut).all(axis=1).sum() == 1]
    expected = {"".join(np.array(BLOCKS)[cut]): math.fsum(joint[DOWN[:, cut].all(axis=1)]) for cut in minimal}
    diagram = decide(top, BLOCKS)
    assert cut_set_count(diagram) == len(expected)
    found = {"".join(blocks): chance for blocks, chance in likeliest(diagram, parts, 4)}
    assert list(found) == sorted(expected, key=expected.get, reverse=True)[:4]
    assert list(found.values()) == close([expected[each] for each in found])


def test_a_wide_vote_is_interleaved_with_its_trains():
    """A level need then know only how many pumps are down, whether a train works, and whether its own pump does."""
    pumps, valves = ([f"{kind}{n}" for n in range(500)] for kind in "PV")
    top = all_of([Gate(dict.fromkeys(pumps, 1), 496), any_of(map(all_of, zip(pumps, valves, strict=True)))])
    diagram = decide_in_any_order(top, tuple((each,) for each in pumps + valves))
    assert max(each.shape[1] for each in diagram.branches) <= 6 * 2 * 2
