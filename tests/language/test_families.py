"""Families mean what the same model means when it is written out, by hand or by a script."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pepa
from pepa.language.enclosures import Enclosure, applied
from pepa.language.formulas import FUNCTIONS, Count, apply, evaluate, gradient
from pepa.language.functions import ARITIES
from pepa.support import limits
from tests.conftest import ROOT
from tests.samples import assert_same_measures, close, solve

QUEUE = (ROOT / "examples/models/queue.pepa").read_text()


def queue_distribution(places, servers=2):
    weights = np.cumprod([1, *(3 / (2 * min(n, servers)) for n in range(1, places + 1))])
    return weights / weights.sum()


def faults(text, **options):
    with pytest.raises(pepa.PepaError) as caught:
        solve(text, **options)
    return caught.value.diagnostics


@pytest.mark.parametrize("places", [1, 10, 1500])
def test_a_queue_of_any_size_has_its_closed_form(places):
    values = {"jobs": "mean(Queue.n)", "root": "sqrt(mean(pow(Queue.n, 2)))"}
    found = solve(QUEUE, settings={"places": places}, values=values, measures={"m": "Queue(min(places, 4) - 1)"})
    share, jobs = queue_distribution(places), np.arange(places + 1)
    assert list(found.population) == [f"Queue_{n}" for n in jobs] and not found.warnings
    assert found.values == close({"jobs": share @ jobs, "root": math.sqrt(share @ jobs**2)}, 1e-7)
    assert found.measures["m"] == close(share[min(places, 4) - 1], 1e-7)


def test_a_sweep_changes_the_size_of_a_model_that_has_been_pickled():
    rows = pepa.sweep(pickle.loads(pickle.dumps(pepa.parse(QUEUE))), {"places": [7, 3]}).to_dict()["rows"]
    assert [row["throughput"]["arrive"] for row in rows] == close([3 - 3 * queue_distribution(n)[-1] for n in (7, 3)])


@given(loads=st.lists(st.sampled_from([0.1, 0.35, 2]), min_size=1, max_size=4))
@settings(max_examples=10)
def test_a_polling_ring_is_what_a_script_writes(loads):
    n, stations = len(loads), range(1, len(loads) + 1)
    short = "".join(f"load({i}) = {load};" for i, load in enumerate(loads, 1))
    short += f"""n = {n};
        Empty(i) = (come(i), load(i)).Full(i) + (skip(i), T).Empty(i); Full(i) = (serve(i), T).Empty(i);
        At(i) = (serve(i), 2).At(mod(i, n) + 1) + (skip(i), 10).At(mod(i, n) + 1);
        coop(i in 1..n) Empty(i) <serve, skip> At(1)"""
    long = "".join(
        f"Empty_{i} = (come_{i}, {load}).Full_{i} + (skip_{i}, T).Empty_{i}; Full_{i} = (serve_{i}, T).Empty_{i};"
        f"At_{i} = (serve_{i}, 2).At_{i % n + 1} + (skip_{i}, 10).At_{i % n + 1};"
        for i, load in enumerate(loads, 1)
    )
    shared = ", ".join(f"serve_{i}, skip_{i}" for i in stations)
    expected = solve(f"{long} ({' || '.join(f'Empty_{i}' for i in stations)}) <{shared}> At_1")
    for text in (short, *(pepa.export(pepa.parse(short), to) for to in ("pepa", "eclipse"))):
        found = solve(text)
        assert_same_measures(found.population | found.throughput, expected.population | expected.throughput)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("P = sum(i in 1..2) (a(i), i).P + (b, 1).P; P", "P = (a_1, 1.0).P + (a_2, 2.0).P + (b, 1.0).P; P"),
        ("P = (a, 2 * sum(i in 1..3) i * i + sum(i in 1..0) 5 + 1).P; P", "P = (a, 29.0).P; P"),
        ("P = (a, 1).sum(i in 2..1) (b, 1).P; P", "P = (a, 1.0).Stop; P"),
        ("f(i) = if i > 1 then i * f(i - 1) else 1; P = (a, 1).P; P[f(0)]", "f_0 = 1.0; P = (a, 1.0).P; P[f_0]"),
        ("G(i, j) = (a, 1).G(0, 1); G(0, j) = (b, j).G(0, 0); G(0, 0) = (c, 1).G(0, 0); G(1, 0)",
         "G_0_0 = (c, 1.0).G_0_0; G_0_1 = (b, 1.0).G_0_0; G_1_0 = (a, 1.0).G_0_1; G_1_0"),
        ("V = (a, 1).V(1); V(i) = go(i).V; V", "V = (a, 1.0).V_1; V_1 = go_1.V; V"),
        ("P(i) = (a, i).P(i); coop(i in 1..2)<a> P(i) || coop(i in 1..0) P(i)",
         "P_1 = (a, 1.0).P_1; P_2 = (a, 2.0).P_2; P_1 <a> P_2"),
        ("P = (a, 1).P + sum(i in 1..2) (a(i), 1).P; (P <a> P)/<a(2)>",
         "P = (a, 1.0).P + (a_1, 1.0).P + (a_2, 1.0).P; (P <a_1, a_2, a> P)/<a_2>"),
        ("P(i) = (a(i), T i).P(i); Q(i) = (a(i), every 2 * i).Q(i); P(2)[2][a(2)] <*> Q(2)",
         "P_2 = (a_2, 2*infty).P_2; Q_2 = (a_2, every 4.0).Q_2; P_2[2][a_2] <*> Q_2"),
        ("P(i) = if P(0) > 0 && i < 1 then (a, 1).P(i + 1); P(0)",
         "P_0 = if P_0 > 0.0 && 1.0 then (a, 1.0).P_1; P_1 = Stop; P_0"),
        ("P(i) = if i == 0 then (a, 1).P(1); Stop = (b, 1).Stop; P(0) || Stop",
         "P_0 = (a, 1.0).P_1; P_1 = Stop'; Stop = (b, 1.0).Stop; Stop' = if 0.0 then (tau, 1.0).Stop'; P_0 || Stop"),
        ("Q(i) = (a, 1).Q(i + 1); Q(2) = (b, 1).Q(1); Q(1)", "Q_1 = (a, 1.0).Q_2; Q_2 = (b, 1.0).Q_1; Q_1"),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore::pepa.PepaWarning")
def test_what_each_form_is_spelt_out_as(short, long):
    assert pepa.export(pepa.parse(short), "pepa").split("\n\n")[-1].strip() == long.rsplit(";", 1)[1].strip()
    assert pepa.parse(pepa.export(pepa.parse(short), "pepa")) == pepa.parse(long)


@pytest.mark.parametrize(
    ("text", "place", "words", "note"),
    [
        ("Q(i) = (a, 1).Q(i - 1); Q(2)", "Q(i -", "`Q(-1)` has a negative index", "in Q(0), where i = 0"),
        ("Q(i) = (a, 1).Q(i / 2); Q(2)", "Q(i /", "0.5, which is not whole", "in Q(1), where i = 1"),
        ("Q(i) = if i < 9 then (a, 1 - i).Q(i + 1); Q(0)", "- i", "negative: -1", "in Q(2), where i = 2"),
        ("P = sum(j in 0..2) (a, 1 / (1 - j)).P; P", "/ (", "division by zero", "where j = 1"),
        ("Q(i) = (a(i), T).Q(i); Q(4)", "a(i)", "`a_4` can fire with no active partner", "in Q(4), where i = 4"),
        ("Q(i) = (a, 1).Q(Q(0)); Q(0)", "Q(Q", "cannot depend on the state", "in Q(0), where i = 0"),
        ("f(i) = f(i); P = (a, f(3)).P; P", "f(i)", "in a circle", "in f(3), where i = 3"),
        ("Q(i) = (a, 1).Q(i + 1) + (b, 1).Q(0); Q(0)", "Q(i +", "its index `i` grows for ever", None),
        ("Q(k, i) = if i >= 0 then (a, 1).Q(1 - k, i + 1); Q(0, 0)", "Q(k", "its index `i` has reached", None),
        ("f(i) = f(i + 1); P = (a, f(0)).P; P", "f(i)", "`f` does not end", None),
        ("P = sum(i in 1..1e9) (a, 1).P; P", "i in", "`i` runs to 1,000,000,000", None),
        ("n = 3; Q(n) = (a, 1).Q(0); Q(0)", "n)", "the name of a constant", None),
        ("Q(i) = sum(i in 1..2) (a, 1).Q(0); Q(0)", "i in", "already an index", None),
        ("Q(i + 1) = (a, 1).Q(0); Q(0)", "+ 1", "a name in lower case, or a whole number", None),
        ("Q(i) = (a, 1).Q(0); Q(j) = (b, 1).Q(0); Q(0)", "Q(j", "defined twice", None),
        ("Q(i, 0) = (a, 1).Stop; Q(0, j) = (a, 1).Stop; Q(0, 0)", "Q(0, j", "tie", None),
        ("Q(1) = (a, 1).Q(2); Q(1)", "Q(2", "no definition covers `Q(2)`", "in Q(1)"),
        ("Q(i) = (a, 1).Q_0; Q_0 = (a, 1).Q_0; Q(0)", "Q(0)", "clashes", None),
        ("P = (a(3), 1).P + (a_3, 1).P; P", "a(3", "clashes", None),
        ("P(i, j) = (a, 1).P_1(0); P_1(i) = (a, 1).Stop; P(1, 0)", "P_1(0", "both spelt out", "in P(1, 0)"),
        ("Q(i) = (a, 1).Q(0, 1); Q(0)", "Q(0,", "not defined with 2 indices", None),
        ("Q(i) = if i > 5 then (a, j).Q(0); Q(0)", "j)", "the rate `j` is not defined", None),
        ("abs(i) = i; P = (a, 1).P; P", "abs", "a function already", None),
        ("P = (a, log(0)).P; P", "log", "`log(0)` has no finite value", None),
        ("P = sum(i = 1..3) (a, 1).P; P", "= 1", "not the range of a `sum`", None),
        ("Q(i) = if mod(i, 2) = 0 then (a, 1).Q(0); Q(0)", "= 0", "`=` defines a name", None),
        ("P = (a, 1).P (b, 1).P; P", "(b", "an operator is missing", None),
        ("k = 1; bind = [k*A]; A = (bind, 1) << A; A[10]", "bind", "Bio-PEPA", None),
        ("kineticLawOf bind : fMA(1); A = bind >> ; A[0]", "kinetic", "Bio-PEPA", None),
        ("r = 1; high a, b; P = (a, r).P; P", "high", "Venice", None),
        ("r = 1; rev_actions a; P = (a, r).P; P", "rev_", "Venice", None),
    ],
)
def test_each_fault_is_one_error_at_the_written_text(text, place, words, note, monkeypatch):
    monkeypatch.setattr(limits, "INSTANCES", 300)
    (fault,) = faults(text)
    assert text[fault.column - 1 :].startswith(place) or words == "Bio-PEPA"
    assert words in fault.message and (note is None or fault.notes[0].startswith(note))


def test_only_what_no_size_could_use_draws_a_warning():
    text = "n = 0; u = 1; c = 2; f(i) = i; U(i) = (a, 1).U(0); R = (a, c).P; P = (a, 1).P + if n > 0 then R; P"
    found = solve(text, settings={"f(2)": 1})
    assert [each.message.split("`")[1] for each in found.warnings] == ["u", "f(i)", "U(i)", "f(2)"]
    blocked = "A = (f(1), 1).A + (g(1), 1).A + (f(2), 1).A; B = (f(1), 1).B; A <f, g> B"
    assert [each.message.split("`")[1] for each in solve(blocked).warnings] == ["g_1"]


def test_rates_of_a_family_can_be_set_named_and_studied():
    text = "n = 2; mu(i) = 2 * i; P(i) = (go(i), mu(i + 1)).P(mod(i + 1, n)); P(0)"
    values = {"one": "throughput(go(n - 1))", "all": "throughput(go)", "mu": "mu(7)"}
    assert solve(text, settings={"mu_2": 6}, values=values).values == close({"one": 1.5, "all": 3, "mu": 14})
    found = pepa.sensitivity(pepa.parse(text), of="go_0")
    assert found.elasticity == close({"mu_1": 2 / 3, "mu_2": 1 / 3}, 1e-3)
    assert pepa.passage(pepa.parse(text), "go(0)", "go(1)", component="P(0)").mean == close(1 / 4, 1e-6)
    two = pepa.parse("P(i) = (go(i, 0), 2).P(1 - i); P(0)")
    assert pepa.passage(two, "go(0, 0), go(1, 0)", "go").mean == close(1 / 2, 1e-6)
    assert "no elasticity to `places`" in str(pepa.sensitivity(pepa.parse(QUEUE), of="serve").warnings)


def test_a_size_may_be_left_to_a_setting():
    assert solve(QUEUE.replace("places = 10;", ""), settings={"places": 3}).states == 4
    assert "no rate or constant `n`" in faults(QUEUE, settings={"n": 3})[0].message


def test_a_block_of_a_plant_may_have_families(tmp_path):
    (tmp_path / "queue.pepa").write_text(QUEUE)
    (tmp_path / "plant.toml").write_text('[[block]]\nname = "B"\nmodel = "queue.pepa"\ndown = "Queue(places)"')
    values = {"jobs": "mean(B.Queue.n)", "two": "mean(B.Queue(2))"}
    found = pepa.solve(pepa.load(tmp_path / "plant.toml"), settings={"B.places": 4}, values=values)
    share = queue_distribution(4)
    assert [found.unavailability, *found.values.values()] == close([share[4], share @ np.arange(5), share[2]])


@pytest.mark.parametrize(
    ("changes", "table"),
    [({}, "3\n2\n{} 2\n{} 2"), ({"k": 2, "r": 1, "units_2": 3}, "2\n1\n{} 2\n{} 3"), ({"k": 1}, "1\n2\n{} 2\n{} 2")],
)
def test_the_papers_equations_give_the_chain_of_its_style(changes, table):
    spec = pepa.parse(table.format("0.0007 0.0007 0.05", "0.001 0.0005 0.03"), "brief")
    expected = pepa.solve(spec, style="paper")
    model = pepa.load(ROOT / "examples/paper/three-of-four.pepa")
    found = pepa.solve(model, settings=changes, measures={"down": "GSys(1)"})
    assert (found.states, found.transitions) == (expected.states, expected.transitions)
    assert found.measures["down"] == close(expected.unavailability, 1e-7)


def test_the_new_words_are_still_free_as_names():
    text = "sum = 2; exp = 3; then = 1; P = (in, sum * then).Q; Q = (coop, exp).(if, 6).P; P"
    found = solve(text, values={"v": "throughput(if) * then + sum - exp"})
    assert [found.throughput["in"], found.values["v"]] == close([1, 0])


RATES = {
    "exp(-B) + sqrt(B) + log(B + 1)": lambda b: math.exp(-b) + math.sqrt(b) + math.log(b + 1),
    "pow(2, -B) + abs(B - 2)": lambda b: 2**-b + abs(b - 2),
    "floor(B / 2) + ceil(B / 3) + mod(-B, 3) + 1": lambda b: b // 2 + math.ceil(b / 3) + -b % 3 + 1,
}


@pytest.mark.parametrize("rate", RATES)
def test_functions_of_the_state(rate):
    found = solve(f"A = (up, {rate}).B; B = (down, 1).A; A[4]", values={"v": f"mean({rate})"})
    weights = np.cumprod([1, *((4 - b) * RATES[rate](b) / (b + 1) for b in range(4))])
    assert found.values["v"] == close(weights @ [RATES[rate](b) for b in range(5)] / weights.sum())


@pytest.mark.parametrize(
    ("signs", "words"),
    [
        ("A > 1 && !B || A == 0", "A > 1 and not B or A == 0"),
        ("!(A >= 2) + 1 == 2", "A < 2"),
        ("if A > 2 then B else A == 1", "A == 3 or A == 1"),
    ],
)
def test_conditions_take_the_signs_of_rates(signs, words):
    found = solve("A = (up, 2).B; B = (down, 1).A; A[4]", measures={"signs": signs, "words": words}).measures
    assert 0 < found["signs"] == close(found["words"]) and found["signs"] < 1


@pytest.mark.parametrize(
    ("condition", "words"),
    [("Queue(11)", "no local state `Queue(11)`"), ("Queue(Queue.n)", "not a constant"), ("Queue(-1)", "not -1")],
)
def test_a_condition_on_an_instance_that_cannot_be_meant(condition, words):
    assert words in faults(QUEUE, measures={"m": condition})[0].message


def test_the_components_in_a_family_are_counted_in_a_rate_and_in_a_value_and_the_help_tells_that_from_an_index():
    text = "Up(j) = (fail, 1).Down(j); Down(j) = (mend, 3 / Down.count).Up(j); coop(j in 2..3) Up(j)"
    assert solve(text, values={"down": "mean(Down.count)"}).values["down"] == close((6 + 2 * 2) / (9 + 6 + 2))
    remedy = faults(text, values={"down": "mean(Down)"})[0].help
    assert all(
        words in remedy for words in ("`Down(2)` is one", "`Down.count` is the number", "`Down.j` is that index")
    )
    named = "Q(count) = (flip, 1).Q(4 - count); Q(0)"
    assert solve(named, values={"index": "mean(Q.count)"}).values["index"] == close(2)


@pytest.mark.parametrize("name", [name for name in ARITIES if name not in ("min", "max")])
def test_a_function_stays_in_its_enclosure_and_has_its_slope(name):
    random = np.random.default_rng(1)
    for _ in range(60):
        ends = [np.sort(random.integers(-6, 7, 2) / 2)[[0, random.integers(2)]] for _ in range(ARITIES[name])]
        low, high = applied(name, [Enclosure(*each) for each in ends])
        with np.errstate(all="ignore"):
            inside = FUNCTIONS[name](*np.meshgrid(*(np.linspace(*each, 25) for each in ends)))
        assert not (inside < low).any() and not (inside > high).any()
    point = dict(zip((Count({}) for _ in range(ARITIES[name])), (2.3, 1.7), strict=False))
    formula = apply(name, *point)
    for leaf, slope in gradient(formula, point.get).items():
        after, before = (evaluate(formula, (point | {leaf: point[leaf] + step}).get) for step in (1e-6, -1e-6))
        assert slope == close((after - before) / 2e-6, 1e-6)
