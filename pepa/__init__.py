"""PEPA models, and the availability and reliability of redundant systems.

    >>> import pepa
    >>> pepa.solve(pepa.parse("Up = (fail, 1).Down; Down = (repair, 3).Up; Up")).population["Up"]
    0.75

The public API is the names in `__all__`, and those of `pepa.library`. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pepa import library
    from pepa.analysis.checking import Check, check
    from pepa.analysis.designing import Design, design
    from pepa.analysis.elasticity import Sensitivity, sensitivity
    from pepa.analysis.lifetime import Reliability, reliability
    from pepa.analysis.mean_field import Fluid, fluid
    from pepa.analysis.over_time import Transient, transient
    from pepa.analysis.response import Passage, passage
    from pepa.analysis.simulation import Simulation, simulate
    from pepa.analysis.steady import Solution, solve
    from pepa.analysis.sweeping import Interrupted, Sweep, sweep
    from pepa.cli.plots import plot
    from pepa.cli.report import report
    from pepa.compiler.reading import load, parse
    from pepa.exports.formats import export, generate
    from pepa.language.syntax import Model
    from pepa.library.systems import CommonCause, Group, Predictive, Standby, SwitchedNetwork, Voting
    from pepa.support.diagnostics import Diagnostic
    from pepa.support.errors import ConvergenceError, InputError, LimitError, PepaError, PepaWarning

__version__ = "1.0.0"

__all__ = [
    "Check", "CommonCause", "ConvergenceError", "Design", "Diagnostic", "Fluid", "Group", "InputError",
    "Interrupted", "LimitError", "Model", "Passage", "PepaError", "PepaWarning", "Predictive", "Reliability",
    "Sensitivity", "Simulation", "Solution", "Standby", "Sweep", "SwitchedNetwork", "Transient", "Voting",
    "check", "design", "export", "fluid", "generate", "library", "load", "parse", "passage", "plot",
    "reliability", "report", "sensitivity", "simulate", "solve", "sweep", "transient",
]  # fmt: skip

# A name is imported when it is first used, so that `pepa --help` does not wait for Numba.
_HOMES = {
    "analysis.checking": ("Check", "check"),
    "analysis.designing": ("Design", "design"),
    "analysis.elasticity": ("Sensitivity", "sensitivity"),
    "analysis.lifetime": ("Reliability", "reliability"),
    "analysis.mean_field": ("Fluid", "fluid"),
    "analysis.over_time": ("Transient", "transient"),
    "analysis.response": ("Passage", "passage"),
    "analysis.simulation": ("Simulation", "simulate"),
    "analysis.steady": ("Solution", "solve"),
    "analysis.sweeping": ("Interrupted", "Sweep", "sweep"),
    "cli.plots": ("plot",),
    "cli.report": ("report",),
    "compiler.reading": ("load", "parse"),
    "exports.formats": ("export", "generate"),
    "language.syntax": ("Model",),
    "library.systems": ("CommonCause", "Group", "Predictive", "Standby", "SwitchedNetwork", "Voting"),
    "support.diagnostics": ("Diagnostic",),
    "support.errors": ("ConvergenceError", "InputError", "LimitError", "PepaError", "PepaWarning"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "library":
            return import_module("pepa.library")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"pepa.{home}"), name)
        raise AttributeError(f"module 'pepa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
