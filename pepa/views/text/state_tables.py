"""States and local states with their probabilities, as tables for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pepa.support.diagnostics import counted
from pepa.support.numerals import digits_for, number
from pepa.views.text.layout import MOST_ROWS, Table

if TYPE_CHECKING:
    from pepa.analysis.solve import Solution
    from pepa.analysis.states import States


def states_tables(result: States) -> list[Table]:
    digits, shown = digits_for(result.error_estimate), result.rows[: None if result.is_chosen else MOST_ROWS]
    rows: list[tuple[str, str]] = []
    for row in shown:
        state, probability = ", ".join(row["state"]), number(row["probability"], digits)
        rows += [(row["meaning"], probability), (f"({state})", "")] if "meaning" in row else [(state, probability)]
    tables = [Table(result.context.title, ("State", "Probability"), rows)] if rows else []
    if more := result.matching - len(shown):
        tables.append(Table(f"... and {more:,} more: see --top"))
    if result.matching < result.states:
        share = f"{result.matching:,} of {counted(result.states, 'state')}"
        tables.append(Table(f"The condition holds in {share}, with probability {number(result.probability, digits)}"))
    method = f"{result.method}, relative error about {max(result.error_estimate, 1e-15):.0e}"
    return [*tables, Table(f"{counted(result.states, 'state')}; {method}")]


def utilisation_tables(result: Solution, digits: int) -> list[Table]:
    """Nothing where it would only repeat the populations: every component is single, and has states of its own."""
    shares = [(at, *item) for at, own in enumerate(result.utilisation or (), 1) for item in own.items()]
    if all(abs(result.population.get(state, share) - share) <= 1e-9 * share for _, state, share in shares):
        return []
    rows = [(str(at), state, number(share, digits)) for at, state, share in shares[:MOST_ROWS]]
    more = [Table(f"... and {len(shares) - len(rows):,} more: see --json or --csv")] if shares[MOST_ROWS:] else []
    return [Table("", ("Component", "Local state", "Utilisation"), rows, 2), *more]
