"""Which of a sweep's many figures its tables and plots show."""

from __future__ import annotations

from typing import Any

from pepa.analysis.result import flattened
from pepa.studies.sweep import Sweep, outcomes

_SPEC_COLUMNS = ("availability", "unavailability", "mtbf", "mean_down_time")
_MISSION_COLUMNS = ("reliability", "unreliability", "mttf")
_SAFETY_COLUMNS = ("unavailability", "peak_unavailability", "pfh", "sil", "trip_frequency")
_OUTPUT_COLUMNS = ("production_availability", "lost_production", "loss_of_load", "availability")
COMPLEMENTS = {
    "availability": "unavailability",
    "reliability": "unreliability",
    "production_availability": "lost_production",
}
_MOST_COLUMNS = 6


def shown_columns(sweep: Sweep) -> dict[str, list[Any]]:
    """For each chosen key, its value in each row."""
    flat = [dict(flattened(row)) for row in outcomes(sweep)]
    keys = list(dict.fromkeys(key for row in flat for key, value in row.items() if not isinstance(value, str)))
    chosen = list(sweep.shown) or [key for key in keys if key.startswith(("measures.", "values."))]
    if not sweep.shown and "reliability" in keys:
        chosen += _MISSION_COLUMNS[: 1 if len(sweep.varied) == 2 else None]
    elif not sweep.shown and "availability" in keys:
        usual = _OUTPUT_COLUMNS if "lost_production" in keys else _SAFETY_COLUMNS if "sil" in keys else _SPEC_COLUMNS
        chosen += [key for key in usual if key in keys][: 1 if len(sweep.varied) == 2 else None]
    elif not chosen:
        chosen = [key for key in keys if key.startswith(("throughput.", "population."))][:_MOST_COLUMNS]
    sources = {key: sweep.rows if key in sweep.varied and key not in keys else flat for key in chosen}
    return {key: [row.get(key) for row in rows] for key, rows in sources.items()}
