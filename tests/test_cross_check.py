"""Every command on every kind of input: alone, and as a block in series and in parallel with a plain unit.

A cell agrees with another way of computing it, or is refused for a reason that docs/limits.md lists.
A new kind of block joins `KINDS`, and a new command joins `COMMANDS`.
"""

import math
import warnings
from functools import cache

import numpy as np
import pytest

import pepa
from pepa.analysis.engines import choice
from pepa.analysis.engines.remedies import drift_obstacle
from pepa.analysis.engines.truncated.engine import Truncated
from pepa.analysis.result import flattened
from pepa.studies import sampling
from tests.conftest import ROOT
from tests.samples import close

UNIT = "failure_rate = 0.2\nrepair_rate = 0.5\n"
KINDS = {
    "standby": UNIT + "units = 3\nrequired = 2\ncrews = 1\nstandby_failure_rate = 0.01",
    "options": UNIT
    + "units = 3\nrequired = 2\nstart_failure = 0.1\nrepair_phases = 2\ndetection_rate = 0.3\nbeta = 0.1",
    "upkeep": UNIT + "units = 2\nrequired = 1\ncrews = 1\nlead_time = 3\nspare_parts = 1\nload_exponent = 1.5\n"
    "ride_through = 0.5\nride_through_phases = 2",
    "power": UNIT + "units = 3\nrequired = 3\ncounts_as = 2\nstart_failure = 0.1\nbeta_start = 0.2\nstart_time = 0.4",
    "tested": UNIT + "units = 2\nrequired = 1\nstandby_failure_rate = 0.01\ntest_interval = 12",
    "unrepaired": "failure_rate = 0.2\nunits = 2\nrequired = 1",
    "voting": UNIT + 'system = "voting"\nchannels = 2\nunit_cost = 1\nrequired = 1',
    "protective": UNIT + 'system = "voting"\nchannels = 2\nunit_cost = 1\nrequired = 1\ntest_interval = 12\nbeta = 0.1'
    "\npartial_test_interval = 6\npartial_test_coverage = 0.4",
    "predictive": 'system = "predictive"\nmodules = 3\nrequired = 2\nfailure_rate = 0.1\nrepair_rate = 0.5',
    "network": 'system = "switched-network"\nseries_failure_rate = 0.04\nstandby_failure_rate = 0.3\n'
    "switch_success = 0.7\nwaiting_rate = 2\nseries_repair_rate = 1.5\n"
    "standby_repair_rate = 0.8\nswitch_repair_rate = 3",
    "team": UNIT
    + 'units = 2\nunit_cost = 1\nteam = "T"\n[[block]]\nname = "Y"\nlike = "X"\n[[team]]\nname = "T"\ncrews = 1',
    "planned": UNIT
    + "unit_cost = 1\nplanned_interval = 12\nplanned_duration = 2\n"
    + '[[block]]\nname = "Y"\nlike = "X"\nplanned_offset = 8',
    "cause": UNIT + 'unit_cost = 1\n[[block]]\nname = "Y"\nlike = "X"\n'
    '[[common_cause]]\nname = "C"\nblocks = ["X", "Y"]\nbeta = 0.2',
    "staggered": UNIT + 'system = "voting"\nchannels = 1\nunit_cost = 1\ntest_interval = 12\non_detected = "trip"\n'
    '[[block]]\nname = "Y"\nlike = "X"\ntest_offset = "25%"\n'
    '[[common_cause]]\nname = "C"\nblocks = ["X", "Y"]\nbeta = 0.2',
    "capacity": UNIT + "units = 2\nrequired = 1\nunit_cost = 1\ncapacity = 30",
    "model": 'model = "model.pepa"\ndown = "full"',
    "families": 'model = "families.pepa"\ndown = "Q(2) || Q.n == 3"',
    "clocked model": 'model = "clocked.pepa"\ndown = "full"',
    "availability": "availability = 0.9\nunit_cost = 1\nunits = 2\nrequired = 1",
    "weibull": "weibull_scale = 40\nunit_cost = 1\nweibull_shape = 2.5\nage = 10",
}
MODELS = {
    "model": "r = 0.1; full = Out >= 2; In = (leave, r).Out; Out = (return, 0.5).In; In[3]",
    "families": "r = 0.1; full = Q.n >= 2; Q(n) = if n < 3 then (leave, (3 - n) * r).Q(n + 1)"
    "+ sum(i in 1..n) (return(i), 0.5).Q(n - 1); Q(0)",
    "clocked model": "r = 0.01; full = Out >= 1; In = (leave, r).Out + (mend, every 12).In;"
    "Out = (mend, every 12).In; In",
}
PAIRS = ("team", "planned", "cause", "staggered")
"""The kinds that are two blocks, of which one is needed."""
PLACES = ("alone", "series", "parallel")
ONLY = {"upkeep": ("alone", "series"), "power": ("alone",), "staggered": ("series",)}
"""Elsewhere these take the same paths as `options` and `cause`, and are slow."""
ROWS = [(kind, place) for kind in KINDS for place in PLACES if place in ONLY.get(kind, PLACES)]
FAILS, MENDS = 0.1, 0.15
TIMES = np.array([0, 3, 15])

NEEDS_A_CHAIN = ("states", "simulate", "export", "passage", "step", "lump")


def wear(times):
    return ((10 + times) / 40) ** 2.5 - (10 / 40) ** 2.5


def reason(kind, place, command):
    """Why a cell is refused, in words of its message and of the manual."""
    if command == "run_rewards" and (kind, place) == ("weibull", "series"):
        return None
    is_joint = command in (*NEEDS_A_CHAIN, "run_rewards") or (
        command in ("reliability", "mission") and place == "parallel"
    )
    if kind == "weibull" and is_joint:
        return "a Weibull life is no Markov chain"
    if kind == "clocked model" and is_joint and place != "alone":
        return "it has actions at fixed times"
    if command == "passage" and kind in ("tested", "protective", "planned", "staggered", "clocked model"):
        return "cannot express events at fixed times"
    if command == "design" and place == "alone" and (kind in MODELS or kind in ("predictive", "network")):
        return "needs the spec of a standby system"
    return None


class Case:
    """One input, and what is known of it by other means."""

    def __init__(self, folder, kind, place):
        self.kind, self.place, self._folder = kind, place, folder
        self.block = self._plant("X or Y" if kind in PAIRS else "X", "")
        self.asked, self.down = {}, "Down"
        if place != "alone":
            own, join = "(X or Y)" if kind in PAIRS else "X", "and" if place == "series" else "or"
            partner = f'[[block]]\nname = "P"\nfailure_rate = {FAILS}\nrepair_rate = {MENDS}\nunit_cost = 1'
            self.input = self._plant(f"{own} {join} P", partner)
        elif kind in MODELS:
            self.input, self.asked, self.down = pepa.parse(MODELS[kind]), {"measures": {"d": "full"}}, "full"
        elif "system" in KINDS[kind]:
            self.input = pepa.parse(KINDS[kind], "toml")
        elif kind in (*PAIRS, "capacity", "availability", "weibull"):
            self.input = self.block
        else:
            lines = KINDS[kind].splitlines()
            top = [line for line in lines if line.startswith(("required", "crews", "load_", "ride_"))]
            group = ["[[group]]", 'name = "X"', "unit_cost = 1", *(line for line in lines if line not in top)]
            self.input = pepa.parse("\n".join([*top, *group]), "toml")

    def _plant(self, works, partner):
        path = self._folder / "plant.toml"
        if self.kind == "capacity":
            output = works.replace("and", "*").replace("or", "+ 30 *")
            partner = f'output = "{output}"\ndemand = 50\n{partner}'
        path.write_text(f'works = "{works}"\n{partner}\n[[block]]\nname = "X"\n{KINDS[self.kind]}')
        return pepa.load(path)

    def figure(self, result):
        return np.array(result.measures["d"] if self.asked else result.unavailability)

    def main_figure(self, result):
        """The one that a study is of, by default."""
        return result.lost_production if self.kind == "capacity" else self.figure(result)

    def with_partner(self, block, partner):
        return {"alone": block, "series": block + (1 - block) * partner, "parallel": block * partner}[self.place]

    def unavailability(self, times=None, fails=FAILS):
        """From the block alone and a closed form for its partner."""
        limit = fails / (fails + MENDS)
        if times is None:
            return self.with_partner(pepa.solve(self.block).unavailability, limit)
        own = np.array(pepa.transient(self.block, times).unavailability)
        if self.kind == "weibull":
            assert own == close(-np.expm1(-wear(times)))
        return self.with_partner(own, limit * -np.expm1(-(fails + MENDS) * times))

    @property
    def generated(self):
        """Its PEPA model, which is solved as one chain."""
        return pepa.parse(pepa.export(self.input, "pepa"))

    def reliability(self, times):
        if self.place == "parallel" or (self.place == "alone" and self.kind != "weibull"):
            return np.array(pepa.reliability(self.generated, times, until=self.down).reliability)
        if self.kind == "weibull":
            own = np.exp(-wear(times))
        else:
            own = np.array(pepa.reliability(self.block, times).reliability)
        return own * np.exp(-FAILS * times * (self.place == "series"))

    @property
    def rate(self):
        """A setting that every input has, and its value."""
        if self.place != "alone":
            return "P.failure_rate", FAILS
        own = {"availability": ("X.unavailability", 0.1), "weibull": ("X.weibull_scale", 40), "model": ("r", 0.1)}
        own |= {"families": ("r", 0.1), "clocked model": ("r", 0.01), "network": ("series_failure_rate", 0.04)}
        own |= {
            "predictive": ("failure_rate", 0.1),
            "voting": ("failure_rate", 0.2),
            "protective": ("failure_rate", 0.2),
        }
        return own.get(self.kind, ("X.failure_rate", 0.2))


def solve(case):
    assert case.figure(pepa.solve(case.input, **case.asked)) == close(case.unavailability(), 1e-8)
    if case.place != "alone":
        found = pepa.solve(case.input, measures={"d": "Down and not P"}, values={"n": "mean(2 * P + 0.5 * (not X))"})
        limit, block = FAILS / (FAILS + MENDS), pepa.solve(case.block)
        assert found.measures["d"] == close(limit * (1 if case.place == "series" else block.unavailability), 1e-8)
        own = [block.blocks[name]["availability"] for name in ("X", "C") if name in block.blocks]
        if case.kind == "staggered":  # blocks that are tested together are at their worst together
            own = [pepa.states(case.block, "X").probability]
        assert found.values["n"] == close(2 * (1 - limit) + 0.5 * (1 - math.prod(own)), 1e-8)
    elif case.input is not case.block and not case.asked:
        own = {k.replace("G1", "X"): v for k, v in flattened(pepa.solve(case.block).to_dict()["blocks"]["X"])}
        whole = dict(flattened(pepa.solve(case.input).to_dict()))
        shared = [key for key in own if key in whole and own[key] is not None]
        assert [own[key] for key in shared] == close([whole[key] for key in shared], 1e-8, 1e-14)
        assert "failure_frequency" in shared


def transient(case):
    found = pepa.transient(case.input, TIMES, **case.asked)
    assert case.figure(found) == close(case.unavailability(TIMES), 1e-6, 1e-14)
    if not case.asked:
        nodes, weights = np.polynomial.legendre.leggauss(20)
        mean = case.unavailability(1.5 * (nodes + 1)) @ weights / 2
        assert found.interval_unavailability[1] == close(mean, 1e-6)


def reliability(case):
    found = pepa.reliability(case.input, TIMES, until=case.down)
    assert found.reliability == close(case.reliability(TIMES), 1e-6)
    reached = {float(level): time for level, time in found.quantiles.items() if 0 < time < math.inf}
    if case.kind == "planned":  # R(t) drops where an outage begins, and may skip a level
        early, late = (1 - case.reliability(np.array([*reached.values()]) * (1 + each)) for each in (-1e-5, 1e-5))
        assert np.all((early <= [*reached]) & ([*reached] <= late))
    elif reached:
        assert 1 - case.reliability(np.array([*reached.values()])) == close([*reached], 1e-5)
    if case.kind != "weibull" and case.kind != "clocked model":
        assert found.mttf == close(pepa.reliability(case.generated, 1, until=case.down).mttf, 1e-6)


def earnings(case):
    """An integral whose terms differ in sign, and a count of all the actions. A block in closed form has none."""
    net = {"net": f"integral(1 - 1.1 * ({case.down} > 0))"}
    if case.kind in ("weibull", "availability"):
        return net if case.place == "alone" else net | {"moves": 'count("*__P*")'}
    return net | {"moves": 'count("*")'}


def rewards(case):
    found = pepa.transient(case.input, [15], values=earnings(case)).values
    if case.kind in ("weibull", "clocked model"):
        nodes, weights = np.polynomial.legendre.leggauss(20)
        down = case.unavailability(np.add.outer(range(0, 15, 3), 1.5 * (nodes + 1)).ravel()) @ np.tile(weights, 5)
        assert found["net"] == close([15 - 1.1 * 1.5 * down], 1e-5)
    else:
        whole = pepa.transient(case.generated, [15], values=earnings(case)).values
        assert found == {name: close(each, 1e-5) for name, each in whole.items()}


def run_rewards(case):
    """Until the first outage, `net` is the time. In parallel, the partner's failure ends the run before any."""
    unless = "not P" if case.place == "parallel" else None
    values = earnings(case) | {"failed": f"probability({case.down})", "length": "integral(1)"}
    found = pepa.reliability(case.input, [15], until=case.down, unless=unless, values=values)
    assert (found.values["failed"], found.values["net"]) == close((found.failure_probability, found.values["length"]))
    assert found.values["length"] == close(1 / FAILS if unless else found.mttf, 1e-6)


def sweep(case):
    name, value = case.rate
    rows = pepa.sweep(case.input, {name: [value, 2 * value]}, **case.asked).rows
    expected = [float(case.figure(pepa.solve(case.input, settings={name: row[name]}, **case.asked))) for row in rows]
    assert [row["measures"]["d"] if case.asked else row["unavailability"] for row in rows] == close(expected, 1e-8)


def slope(figure, value):
    return math.log(figure(value * 1.001) / figure(value / 1.001)) / (2 * math.log(1.001))


def sensitivity(case):
    name, value = case.rate
    expected = slope(lambda rate: case.main_figure(pepa.solve(case.input, settings={name: rate}, **case.asked)), value)
    assert pepa.sensitivity(case.input, **case.asked).elasticity[name] == close(expected, 0, 2e-4)


def mission(case):
    name, value = case.rate

    def lost(rate):
        return pepa.reliability(case.input, 15, until=case.down, settings={name: rate}).unreliability[0]

    found = pepa.sensitivity(case.input, mission=15, until=case.down)
    assert (found.value, found.elasticity[name]) == (close(lost(value), 1e-6), close(slope(lost, value), 0, 2e-4))
    row = pepa.sweep(case.input, {name: [value]}, mission=15, until=case.down).rows[0]
    assert row["unreliability"] == close(found.value, 1e-6)


def uncertainty(case):
    name, value = case.rate
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sampling, "REPLICATES", 2)
        found = pepa.uncertainty(
            case.input, draw={name: f"uniform({value}, {2 * value})"}, samples=4, seed=1, **case.asked
        )
        last = value * (1 + sampling.sobol_points(4, 1, 1)[-1, 0])
    assert found.value == close(case.main_figure(pepa.solve(case.input, **case.asked)), 1e-8)
    assert found.draws[-1] == close(case.main_figure(pepa.solve(case.input, settings={name: last}, **case.asked)), 1e-8)


def design(case):
    name = "P.units" if case.place != "alone" else "channels" if "voting" in KINDS[case.kind] else "X.units"
    for row in pepa.design(case.input, 0.5, {name: [2, 3]}).designs:
        assert row["unavailability"] == close(pepa.solve(case.input, settings={name: row[name]}).unavailability, 1e-8)


def states(case):
    assert pepa.states(case.input, case.down).probability == close(case.unavailability(), 1e-8)
    assert pepa.states(case.input, case.down, time=3).probability == close(case.unavailability(TIMES)[1], 1e-6)


def simulate(case):
    values = earnings(case)
    found = pepa.simulate(case.input, [15], seed=2, precision=0.2, values=values, **case.asked)
    for name, (exact,) in pepa.transient(case.input, [15], values=values).values.items():
        ((low, high),) = found.intervals["values"][name]
        assert abs(exact - (low + high) / 2) < high - low
    ((low, high),) = found.intervals["measures"]["d"] if case.asked else found.intervals["unavailability"]
    assert abs(case.unavailability(TIMES)[2] - (low + high) / 2) < high - low


def export(case):
    found = pepa.solve(case.generated, measures={"d": case.down})
    assert found.measures["d"] == close(case.unavailability(), 1e-8)


def passage(case):
    """The mean time between two of an action is the inverse of its throughput."""
    action = "*" if case.place == "alone" else "fail*__P"
    if case.place == "alone" and case.kind in ("unrepaired", "availability"):
        with pytest.raises(pepa.InputError, match="never occurs in the long run"):
            pepa.passage(case.input, action, action, 1)
        return
    found = pepa.passage(case.input, action, action, 1)
    assert found.mean == close(1 / pepa.solve(case.input, values={"n": f'throughput("{action}")'}).values["n"], 1e-7)


def lump(case):
    lumped = pepa.parse(str(pepa.lump(case.input).model))
    assert pepa.equivalent(case.input, lumped).equivalent
    if not case.asked:
        assert pepa.solve(lumped, measures={"d": "Down"}).measures["d"] == close(case.unavailability(), 1e-8)


def step(case):
    assert pepa.step(case.input).moves


def check(case):
    assert pepa.check(case.input).ok


def bounds(case):
    """Every chain that the proof covers is bounded, however small it is, beside those that it does not cover."""

    def bounded(subject, deriver, bounding):
        return by_size(subject, deriver, bounding) if drift_obstacle(subject) else Truncated(subject, "")

    by_size, exact = choice._BySize, [case.unavailability(), case.unavailability(TIMES)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_BySize", bounded)
        results = [pepa.solve(case.input, tolerance=1e-4, **case.asked)]
        results.append(earned := pepa.transient(case.input, TIMES, tolerance=1e-4, values=earnings(case), **case.asked))
        life = pepa.reliability(case.input, TIMES, tolerance=1e-4) if case.place == "series" else None
    for result, value in zip(results, exact, strict=True):
        assert case.figure(result) == close(value, 1e-4, 1e-14)
        assert result.bounds or case.place == "alone"
        if result.bounds:
            low, high = np.moveaxis(result.bounds["unavailability"], -1, 0)
            assert np.all((low <= value * (1 + 1e-9)) & (value <= high * (1 + 1e-9)))
    for name, value in pepa.transient(case.input, TIMES, values=earnings(case)).values.items():
        low, high = np.array(earned.bounds["values"][name]).T if earned.bounds else (earned.values[name],) * 2
        assert np.all((low <= np.add(value, 1e-9)) & (np.subtract(value, 1e-9) <= high))
    if life:
        low, high = np.array(life.bounds["reliability"]).T
        assert np.all((low <= case.reliability(TIMES) * (1 + 1e-9)) & (case.reliability(TIMES) <= high * (1 + 1e-9)))


COMMANDS = (
    *(solve, transient, reliability, rewards, run_rewards, sweep, sensitivity, mission, uncertainty, design),
    *(states, simulate, export, passage, lump, step, check, bounds),
)
SLOW = {"staggered": (rewards, sweep, sensitivity, mission, uncertainty, design, bounds)}
"""What is left out for time: `cause` and `protective` take these paths, and test_staggering.py has the studies."""
CELLS = [(kind, place, each) for kind, place in ROWS for each in COMMANDS if each not in SLOW.get(kind, ())]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cross-check")
    for name, kind in (("model", "model"), ("families", "families"), ("clocked", "clocked model")):
        (folder / f"{name}.pepa").write_text(MODELS[kind])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pepa.PepaWarning)
        yield cache(lambda kind, place: Case(folder, kind, place))


@pytest.mark.filterwarnings("ignore::pepa.PepaWarning")
@pytest.mark.parametrize(("kind", "place", "command"), CELLS)
def test_a_cell_agrees_or_is_refused_for_a_listed_reason(cases, kind, place, command):
    if (why := reason(kind, place, command.__name__)) is None:
        command(cases(kind, place))
        return
    with pytest.raises(pepa.PepaError, match=why):
        command(cases(kind, place))
    assert why in (ROOT / "docs/limits.md").read_text()
