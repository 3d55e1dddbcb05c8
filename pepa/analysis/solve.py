"""`solve`: the long-run measures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pepa.analysis import graphs
from pepa.analysis.bounded.choice import whole_or_bounded
from pepa.analysis.bounded.long_run import bounded_long_run, obstacle
from pepa.analysis.bounded.narrowing import METHOD
from pepa.analysis.bounded.plant import BoundedPlant
from pepa.analysis.by_parts.long_run import plant_long_run
from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.clocks import long_run_of
from pepa.analysis.dependability import Dependability
from pepa.analysis.derivation import Derivation, derive
from pepa.analysis.down_states import down_states
from pepa.analysis.evaluation import series
from pepa.analysis.figures import value_warnings
from pepa.analysis.remedies import with_remedies
from pepa.analysis.request import Input, Request, Settings, require_positive
from pepa.analysis.result import headline
from pepa.analysis.subject import Subject, subject_of
from pepa.analysis.utilisation import utilisation
from pepa.language.measures import nested
from pepa.library.component import DOWN
from pepa.markov import stationary
from pepa.markov.classes import TRANSIENT
from pepa.markov.stationary import Accuracy
from pepa.support.arrays import Floats, Indices
from pepa.support.diagnostics import Diagnostic, suggestion
from pepa.support.errors import InputError, LimitError

if TYPE_CHECKING:
    from networkx import MultiDiGraph
    from scipy.sparse import csr_array

METHODS = ("auto", stationary.ELIMINATION, stationary.GAUSS_SEIDEL, stationary.MULTILEVEL)
_UNASKED = Accuracy.tolerance
"""The default tolerance. It is told from an equal one by identity, since bounds must reach only one that was asked."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Dependability):
    """The long-run measures. `error_estimate` is relative, and covers every one of them.

    If there are `bounds`, each measure has its own, and is NaN if they are far apart.
    """

    downtime_causes: dict[str, float] | None = None
    down_states: list[dict[str, Any]] | None = None
    peak_unavailability: float | None = None
    sil: int | None = None
    blocks: dict[str, dict[str, float]] | None = None
    teams: dict[str, dict[str, float]] | None = None
    cut_sets: list[dict[str, Any]] | None = None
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
    utilisation: list[dict[str, float]] | None = None
    measures: dict[str, float]
    values: dict[str, float]
    bounds: dict[str, Any] | None = None
    _derivation: Derivation | None = None
    _distribution: Floats | None = None

    def _whole(self) -> tuple[Derivation, Floats]:
        if self._derivation is None or self._distribution is None:
            if self.bounds:
                raise LimitError("the states behind these bounds were not all listed", "use the measures and `bounds`")
            message = "a plant is solved by parts, so there is no one chain behind its figures"
            raise InputError(message, "`pepa.states` and `pepa.export` derive its whole chain")
        return self._derivation, self._distribution

    @property
    def distribution(self) -> Floats:
        """The long-run probability of each state, as a NumPy array."""
        return self._whole()[1]

    @property
    def generator(self) -> csr_array[Any]:
        """The generator Q, as a SciPy sparse array: `distribution @ generator` is 0, unless clocks tick too."""
        return self._whole()[0].chain.generator().tocsr()

    def state(self, number: int) -> tuple[str, ...]:
        """The local states that make up a state."""
        derivation, _ = self._whole()
        return tuple(derivation.space.describe(int(derivation.numbers[number])))

    def derivation_graph(self) -> MultiDiGraph[int]:
        """A NetworkX graph. Nodes have a `label`; edges have an `action` and a `rate`.

        Nodes are numbered as in `distribution`; any `vanishing` states come after those.
        """
        return graphs.derivation_graph(self._whole()[0])


@with_remedies()
def solve(
    model: Input,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float | None = _UNASKED,
    method: str = "auto",
) -> Solution:
    """The long-run measures of a model or a spec, each to the relative `tolerance` (by default, 1e-8).

    A spec whose chain is too large gets proven `bounds`; with no `tolerance`, the best that half a minute reaches.

    `settings` changes rates or keys, as in `{"crews": 3}`. `measures` names conditions whose probability
    is wanted, as in `{"calm": "Idle >= 2"}`. `values` names figures, as in `{"wait": "mean(Queued) / throughput(go)"}`.
    """
    wanted, tolerance = accuracy(tolerance, method), None if tolerance is _UNASKED else tolerance
    subject = subject_of(Request(model, settings, style, epsilon, max_states, measures, values))
    plant = BoundedPlant(subject, subject.split, tolerance) if subject.split else None

    def whole(limit: int | None) -> Solution:
        if subject.split:
            return solution_by_parts(subject, Parts(limit), wanted)
        return solution_of(derive(subject, limit, clocks=True), wanted)

    def hindrance() -> str | None:
        if method != "auto":
            return "`--method` asks for the whole chain, so leave it out"
        return plant.obstacle() if plant else obstacle(subject, tolerance)

    return whole_or_bounded(subject, tolerance, whole, lambda why: _bounded(subject, plant, why, tolerance), hindrance)


def _bounded(subject: Subject, plant: BoundedPlant | None, reason: str, tolerance: float | None) -> Solution:
    if plant:
        proof, measures, warnings = plant.proof(reason), plant.measures.own, subject.input_warnings
    else:
        proof, measures, warnings = bounded_long_run(subject, reason, tolerance), subject.measures, subject.warnings
    return Solution._with(
        {key: value for key, value in proof.values.items() if key != "downtime_causes" or not _is_void(value)},
        measures={},
        values={},
        throughput={},
        population={DOWN: proof.values["unavailability"]},
        bounds=proof.bounds,
        states=proof.states,
        transitions=proof.transitions,
        method=METHOD,
        error_estimate=proof.gap,
        warnings=(*warnings, *subject.long_run_warnings, *proof.warnings),
        context=subject.context(headline=headline(measures)),
    )


def accuracy(tolerance: float | None, method: str = "auto") -> Accuracy:
    require_positive("tolerance", tolerance, below=1)
    if method not in METHODS:
        raise InputError(f"there is no method `{method}`", suggestion(method, METHODS))
    return Accuracy(tolerance or Accuracy.tolerance, method)


def solution_of(derivation: Derivation, wanted: Accuracy, guess: Floats | None = None) -> Solution:
    subject = derivation.subject
    ((distribution, method, error), classes, class_of), readings, timed = long_run_of(
        derivation, subject.measures, wanted, guess
    )
    own = nested({path: values[0] for path, values in series(subject.measures, readings.basics, 1).items()})
    return Solution._with(
        {key: value for key, value in own.items() if key == "values" or not _is_void(value)},
        measures={},
        values={},
        down_states=subject.compiled and down_states(derivation, subject.compiled, distribution),
        states=derivation.chain.size,
        transitions=derivation.chain.transitions(),
        method=method,
        error_estimate=error,
        throughput={action: float(rates[0]) for action, rates in readings.throughput.items()},
        population={state: float(means[0]) for state, means in readings.population.items()},
        utilisation=None if subject.spec else utilisation(derivation, distribution),
        warnings=(
            *subject.warnings,
            *derivation.fate_warnings(classes, class_of),
            *_too_small(derivation, own, class_of),
            *value_warnings(subject.source, subject.values, {k: v[0] for k, v in readings.basics.items()}, error),
        ),
        context=subject.context(headline=headline(subject.measures)),
        _derivation=timed,
        _distribution=distribution,
    )


def solution_by_parts(subject: Subject, parts: Parts, wanted: Accuracy, ranks: bool = True) -> Solution:
    found = plant_long_run(subject, parts, wanted, ranks)
    return Solution._with(
        found.figures,
        measures={},
        values={},
        states=found.states,
        transitions=found.transitions,
        method=found.method,
        error_estimate=found.error,
        throughput={},
        population={DOWN: found.figures["unavailability"]},
        warnings=tuple(found.warnings),
        context=subject.context(headline=headline(found.measures)),
    )


def _is_void(value: Any) -> bool:
    """Shares of nothing, such as the causes of a downtime of 0."""
    return isinstance(value, dict) and all(isinstance(each, float) and math.isnan(each) for each in value.values())


def _too_small(derivation: Derivation, own: Mapping[str, Any], class_of: Indices) -> Iterator[Diagnostic]:
    compiled = derivation.subject.compiled
    if (
        compiled
        and own["unavailability"] < 1e-290
        and derivation.holds(compiled.encoding.down)[class_of != TRANSIENT].any()
    ):
        message = "the unavailability is not 0, but too small for floating point, so the outage figures are not exact"
        yield derivation.subject.source.warning(None, message)
