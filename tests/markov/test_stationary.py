"""The long-run solvers, where fast solvers go wrong."""

import numpy as np
import pytest

import pepa
from pepa.markov.chain import Chain
from pepa.markov.steady_state import multilevel, relaxation
from pepa.markov.steady_state.stationary import Accuracy, stationary
from pepa.support import threads
from tests.markov.product_forms import cycle, random_cycles, side_by_side
from tests.oracles import chains
from tests.samples import FLIP, close, queue, solve


def stiff_chain(seed):
    """Clusters that are weakly coupled, a walk in a rough landscape, or wildly scaled random rates."""
    random = np.random.default_rng(seed)
    size = int(random.integers(150, 500))
    rates, ring = np.zeros((size, size)), np.arange(size)
    if seed % 3 == 0:
        cluster = np.sort(random.integers(0, random.integers(2, 8), size))
        rates = (random.random((size, size)) < 12 / size) * random.random((size, size))
        rates[ring, (ring + 1) % size] = rates[(ring + 1) % size, ring] = 0.5
        rates *= np.where(cluster[:, None] == cluster, 1, 10.0 ** -random.uniform(3, 25, (8, 8))[cluster][:, cluster])
    elif seed % 3 == 1:
        height = np.cumsum(random.normal(0, 1, size))
        for step in (1, 7):
            rates[ring[:-step], ring[step:]] = np.exp(np.minimum(0, height[:-step] - height[step:]))
            rates[ring[step:], ring[:-step]] = np.exp(np.minimum(0, height[step:] - height[:-step]))
    else:
        for _ in range(3):
            rates[ring, random.permutation(size)] = 10 ** random.uniform(-8, 4, size)
        rates[ring, (ring + 1) % size] = 10 ** random.uniform(-8, 0, size)
    np.fill_diagonal(rates, 0)
    return rates


def as_chain(rates):
    return Chain.of(*np.nonzero(rates), rates[np.nonzero(rates)], len(rates))


@pytest.mark.parametrize("seed", range(24))
def test_every_answer_is_within_its_error_estimate(seed, monkeypatch):
    monkeypatch.setattr(multilevel, "_COARSEST", 120)  # so that even the smallest of these chains has levels
    rates = stiff_chain(seed)
    exact, answered = chains.gth(rates), set()
    for method in ("elimination", "gauss-seidel", "multilevel"):
        try:
            found = stationary(as_chain(rates), Accuracy(1e-8, method))
        except pepa.ConvergenceError:
            continue
        answered.add(method)
        assert np.abs(found.values / exact - 1).max() <= max(found.error, 1e-13) <= 1e-8
    assert answered >= {"elimination", "multilevel"}


def two_time_scales(size):
    slow = "Day = (rest, 1e-12).Night; Night = (wake, 1e-12).Day;"
    gate = (
        queue("A", size, 0.9, 1)
        .replace("A0 = ", "A0 = (rest, T).A0 + ")
        .replace(f"A{size} = ", f"A{size} = (wake, T).A{size} + ")
    )
    return slow + gate + queue("B", size, 0.8, 1) + queue("C", size, 1.1, 1) + "Day <rest, wake> (A0 || B0 || C0)"


def test_separated_time_scales_make_the_default_escalate():
    found = solve(two_time_scales(24))
    assert found.method == "multilevel"
    assert found.population["Day"] == close(0.9**24 / (1 + 0.9**24), 1e-8)


def test_gauss_seidel_fails_there_rather_than_answer_wrongly():
    with pytest.raises(pepa.ConvergenceError, match="--method auto"):
        solve(two_time_scales(8), method="gauss-seidel")


def test_a_slow_switch_beside_fast_mixing_is_caught():
    fast = "".join(f"P{n} = (a, {n + 1}).Q{n}; Q{n} = (b, 5).P{n};" for n in range(13))
    slow = "Day = (rest, 1e-15).Night; Night = (wake, 3e-15).Day;"
    found = solve(fast + slow + " || ".join(["Day", *(f"P{n}" for n in range(13))]))
    assert found.population["Day"] == close(0.75, 1e-8)


def test_slow_mixing_keeps_every_tail_accurate():
    found = solve(queue("A", 39, 0.99, 1) + queue("B", 39, 0.01, 1) + queue("C", 39, 3, 1) + "A0 || B0 || C0")
    for name, up in (("A", 0.99), ("B", 0.01), ("C", 3)):
        expected = chains.birth_death([up] * 39, [1] * 39)
        assert [found.population[f"{name}{n}"] for n in range(40)] == close(expected.tolist(), 1e-8)


@pytest.mark.parametrize(("up", "state", "probability"), [(0.01, "Q100", 0.99e-200), (100, "Q300", 0.99e-200)])
def test_probabilities_far_beyond_the_likeliest(up, state, probability):
    assert solve(queue("Q", 400, up, 1) + "Q0").population[state] == close(probability)


def test_two_wells_with_a_barrier_below_floating_point():
    rates = [(1e-3, 1)] * 150 + [(1, 1e-3)] * 150
    lines = [
        f"S{n} = "
        + " + ".join(
            [f"(u, {rates[min(n, 299)][0]}).S{n + 1}"] * (n < 300) + [f"(d, {rates[n - 1][1]}).S{n - 1}"] * (n > 0)
        )
        for n in range(301)
    ]
    assert solve(";".join([*lines, "S0"])).population["S300"] == close(0.999 / 2)


@pytest.mark.parametrize("method", ["auto", "elimination", "gauss-seidel", "multilevel"])
def test_a_tolerance_beyond_rounding_is_refused(method):
    with pytest.raises(pepa.ConvergenceError, match=r"(?s)rounding allows.*--tolerance"):
        solve(FLIP + "P[20]", tolerance=1e-18, method=method)


def assert_product_form(cycles, method):
    chain, exact = side_by_side(*(cycle(*each) for each in cycles))
    found = stationary(chain, Accuracy(1e-8, method))
    assert np.all(np.abs(found.values - exact) <= 1e-8 * exact + 1e-305)
    return exact


@pytest.mark.parametrize("seed", range(40))
def test_random_fleets_and_queues_have_their_product_form(seed):
    assert_product_form(random_cycles(seed, 6000), "multilevel" if seed % 2 else "auto")


@pytest.mark.parametrize(
    ("cycles", "method"),
    [
        ([(70, [1e-5, 6, 0.5, 0.02], [False] * 4)], "gauss-seidel"),
        ([(199, [10, 2e4], [False] * 2), (199, [2e-2, 3e-10], [True] * 2)], "multilevel"),
        ([(26, [3e-7, 4e-8], [True] * 2), (26, [1e-5, 8e-5], [True] * 2), (26, [3e4, 1e-9], [True] * 2)], "multilevel"),
        ([(60, [1e5, 1e4, 1e-7], [False] * 3)], "elimination"),
    ],
    ids=["a fleet", "from the floor to the top", "three time scales", "no likely way back to the start"],
)
def test_states_that_round_to_zero_block_no_answer(cycles, method):
    assert assert_product_form(cycles, method).min() == 0


FLEET = "f = 1e-6; Up = (fail, f).Failed; Failed = (detect, 6).Known; Known = (mend, 0.02).Up;"
UP = 1e6 / (1e6 + 1 / 6 + 50)


def test_the_adjoint_ignores_states_that_round_to_zero():
    found = pepa.sensitivity(pepa.parse(FLEET + "Up[120]"), of="Known")
    assert found.method == "adjoint"
    assert found.elasticity["f"] == close(UP, 1e-6)


def test_a_mean_time_ignores_states_that_round_to_zero():
    model = pepa.parse(FLEET + "On = (stop, 1e-9).Off; Off = Stop; Up[250] || On")
    assert pepa.reliability(model, [0], until="Off").mttf == close(1e9, 1e-8)


def test_closed_classes_ignore_states_that_round_to_zero():
    found = solve(FLEET + "On = (a, 1e-9).A + (b, 3e-9).B; A = Stop; B = Stop; Up[200] || On")
    assert [found.population[name] for name in ("A", "Up")] == close([0.25, 200 * UP], 1e-8)


@pytest.mark.parametrize("cores", [1, 3, 8])
@pytest.mark.parametrize("method", ["gauss-seidel", "multilevel"])
def test_any_number_of_cores_gives_the_product_form(monkeypatch, cores, method):
    monkeypatch.setattr(threads, "_CORES", cores)
    monkeypatch.setattr(threads, "MANY_TRANSITIONS", 500)
    monkeypatch.setattr(relaxation, "_MANY_STATES", 100)
    assert len(threads.shares(10_000, threads.MANY_TRANSITIONS)) == cores
    assert_product_form([(9, [1, 3, 0.5], [False, True, False]), (9, [2, 0.1, 1], [False] * 3)], method)
