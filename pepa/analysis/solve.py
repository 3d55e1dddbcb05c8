"""`solve`: the long-run measures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pepa.analysis import display, graphs
from pepa.analysis.dependability import Dependability, outage_measures, ratio, workshop_measures
from pepa.analysis.derivation import Derivation, derive
from pepa.analysis.display import Table, near_one, number
from pepa.analysis.remedies import with_remedies
from pepa.analysis.standby_states import StandbyStates
from pepa.analysis.subject import IS_DOWN, Input, Request, Settings, require_positive
from pepa.compiler.compile import Compiled
from pepa.language.conditions import Condition
from pepa.library.systems import Group, Predictive, Standby, Voting
from pepa.markov import stationary
from pepa.markov.classes import TRANSIENT
from pepa.markov.long_run import long_run
from pepa.markov.stationary import Accuracy
from pepa.support.arrays import Floats, Indices
from pepa.support.diagnostics import Diagnostic, counted, suggestion
from pepa.support.errors import InputError

if TYPE_CHECKING:
    from networkx import MultiDiGraph
    from scipy.sparse import csr_array

METHODS = ("auto", stationary.ELIMINATION, stationary.GAUSS_SEIDEL, stationary.MULTILEVEL)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Dependability):
    """The long-run measures. `error_estimate` is relative, and covers every one of them."""

    downtime_causes: dict[str, float] | None = None
    down_states: list[dict[str, Any]] | None = None
    availability_gain: float | None = None
    mtbf_gain: float | None = None
    plain_availability: float | None = None
    plain_unavailability: float | None = None
    states: int
    transitions: int
    method: str
    error_estimate: float
    throughput: dict[str, float]
    population: dict[str, float]
    measures: dict[str, float]
    _derivation: Derivation
    _distribution: Floats

    @property
    def distribution(self) -> Floats:
        """The long-run probability of each state, as a NumPy array."""
        return self._distribution

    @property
    def generator(self) -> csr_array[Any]:
        """The generator Q, as a SciPy sparse array: `distribution @ generator` is 0."""
        return self._derivation.chain.generator().tocsr()

    def state(self, number: int) -> tuple[str, ...]:
        """The local states that make up a state."""
        return tuple(self._derivation.space.describe(int(self._derivation.numbers[number])))

    def derivation_graph(self) -> MultiDiGraph[int]:
        """A NetworkX graph. Nodes have a `label`; edges have an `action` and a `rate`.

        Nodes are numbered as in `distribution`; any `vanishing` states come after those.
        """
        return graphs.derivation_graph(self._derivation)

    def _tables(self) -> list[Table]:
        digits = display.digits_for(self.error_estimate)
        return [*self._answer(digits), *self._downtime(digits), self._method()]

    def _answer(self, digits: int) -> list[Table]:
        measures = display.ranked("Measure", "Probability", self.measures, digits)
        if self.unavailability is None:
            throughput = display.ranked("Action", "Throughput", self.throughput, digits)
            return [
                *measures,
                *throughput,
                *display.ranked("Local state", "Population", self.population, digits),
            ]
        headline = Table(self._title, (), self._headline(digits) + self._comparison(digits))
        return [headline, *measures, *self._group_table(digits)]

    def _comparison(self, digits: int) -> list[tuple[str, str]]:
        if self.availability_gain is not None:
            gains = (("Availability gain", self.availability_gain), ("MTBF gain", self.mtbf_gain))
            return [(name, f"{number(gain, digits)} times one channel's") for name, gain in gains]
        if self.plain_availability is not None:
            plain = near_one(self.plain_availability, self.plain_unavailability, digits)
            return [("Availability without prediction", plain)]
        return []

    def _downtime(self, digits: int) -> list[Table]:
        def table(heading: str, shares: Mapping[str, float]) -> Table:
            rows = [(name, f"{number(100 * share, min(digits, 3))}%") for name, share in shares.items()]
            return Table("", (heading, "Share"), rows)

        if self.downtime_causes is None or self.down_states is None:
            return []
        causes = {cause.replace("_", " "): share for cause, share in self.downtime_causes.items() if share}
        states = {each["state"]: each["share"] for each in self.down_states}
        return [table("Cause of downtime", causes), table("Likeliest down states", states)]

    def _method(self) -> Table:
        size = f"{counted(self.states, 'state')}, {counted(self.transitions, 'transition')}"
        return Table(f"{size}; {self.method}, relative error about {max(self.error_estimate, 1e-15):.0e}")


@with_remedies()
def solve(
    model: Input,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float = 1e-8,
    method: str = "auto",
) -> Solution:
    """The long-run measures of a model or a spec, each to the relative `tolerance`.

    `settings` changes rates or keys, as in `{"crews": 3}`. `measures` names conditions whose probability
    is wanted, as in `{"calm": "Idle >= 2"}`.
    """
    subject, wanted = (
        Request(model, settings, style, epsilon, max_states).subject(),
        accuracy(tolerance, method),
    )
    conditions = subject.conditions(measures)
    return solution_of(derive(subject), conditions, wanted)


def accuracy(tolerance: float, method: str = "auto") -> Accuracy:
    require_positive("tolerance", tolerance, below=1)
    if method not in METHODS:
        raise InputError(f"there is no method `{method}`", suggestion(method, METHODS))
    return Accuracy(tolerance, method)


def solution_of(
    derivation: Derivation, conditions: Mapping[str, Condition], wanted: Accuracy, guess: Floats | None = None
) -> Solution:
    subject = derivation.subject
    (distribution, method, error), classes, class_of = long_run(derivation.chain, derivation.start, wanted, guess)
    population = derivation.population(distribution)
    own = _spec_measures(derivation, subject.compiled, distribution, population) if subject.compiled else {}
    return Solution(
        **own,
        states=derivation.chain.size,
        transitions=derivation.chain.transitions(),
        method=method,
        error_estimate=error,
        throughput=derivation.throughput(distribution),
        population=population,
        measures={n: min(1.0, float(distribution[derivation.holds(c)].sum())) for n, c in conditions.items()},
        warnings=(
            *subject.warnings,
            *derivation.fate_warnings(classes, class_of),
            *_too_small(derivation, own, class_of),
        ),
        _title=subject.title,
        _time_unit=subject.time_unit,
        _derivation=derivation,
        _distribution=distribution,
    )


def _too_small(derivation: Derivation, own: Mapping[str, Any], class_of: Indices) -> Iterator[Diagnostic]:
    if own and own["unavailability"] < 1e-290 and derivation.holds(IS_DOWN)[class_of != TRANSIENT].any():
        message = "the unavailability is not 0, but too small for floating point, so the outage figures are not exact"
        yield derivation.subject.source.warning(None, message)


def _spec_measures(
    derivation: Derivation, compiled: Compiled, distribution: Floats, population: Mapping[str, float]
) -> dict[str, Any]:
    spec, down = compiled.spec, derivation.holds(IS_DOWN)
    frequency = float((distribution * derivation.chain.rates_into(down)).sum())
    own = outage_measures(float(distribution[~down].sum()), float(distribution[down].sum()), frequency, spec.time_unit)
    own |= workshop_measures(compiled, population)
    if isinstance(spec, Standby):
        states = StandbyStates(derivation, spec, compiled)
        working = states.working_units(distribution)
        own["group_means"] = {name: working[name] | failed for name, failed in own["group_means"].items()}
        own |= states.downtime(distribution, down)
    elif isinstance(spec, Voting):
        single = ratio(spec.repair_rate, spec.repair_rate + spec.failure_rate) if spec.failure_rate else 1.0
        own["availability_gain"] = ratio(own["availability"], single)
        own["mtbf_gain"] = ratio(single * spec.failure_rate, frequency)
    elif isinstance(spec, Predictive):
        modules = Group(name="M", units=spec.modules, failure_rate=spec.failure_rate, repair_rate=spec.repair_rate)
        plain = solve(Standby(required=spec.required, crews=spec.modules, groups=(modules,)))
        own |= {"plain_availability": plain.availability, "plain_unavailability": plain.unavailability}
    return own
