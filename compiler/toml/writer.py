"""A spec as TOML that reads back to the same spec."""

import json
from collections.abc import Iterator
from typing import Any

from pepa.compiler.toml.blocks import DEFAULT_SYSTEM, named_systems
from pepa.library import keys
from pepa.library.blocks.spec import Block, Plant
from pepa.library.spec import Spec
from pepa.library.standby.spec import Standby
from pepa.library.system import system_of

_HEADING = """\
# Each row of the table is a block, and every block is needed.
# If some back each other up, say so above the first table, as in works = "A and (B or C)".
# If a block's repairs wait for parts, give it keys such as spare_parts = 1 and lead_time = "6 weeks".
"""
_OUTPUT = "# A `capacity` is what each unit delivers. With too few units the plant runs on, at a lower output.\n"
_TURNAROUND = """\
# A turnaround is a further block:
# [[block]]
# name = "Turnaround"
# planned_interval = "4 years"
# planned_duration = "3 weeks"
"""
_OWN_CREWS = "# Each unit has its own crew. To share crews, add a [[team]], and give its name as each block's `team`.\n"


def toml_text(spec: Spec) -> str:
    return "\n".join([*_lines(spec), ""])


def _lines(record: Any, within: str = "") -> Iterator[str]:
    if isinstance(record, Spec) and DEFAULT_SYSTEM != (system := system_of(record).name) in named_systems():
        yield f'system = "{system}"'
    for field in keys.plain_fields(type(record)):
        if (value := getattr(record, field.name)) != field.default:
            yield f"{field.name} = {quoted(value)}"
    for name in keys.marked(type(record), "inner"):
        yield from _lines(getattr(record, name), within)
    for name in keys.marked(type(record), "texts"):
        if texts := getattr(record, name):
            yield from ("", f"[{name}]", *(f"{quoted(key)} = {quoted(text)}" for key, text in texts.items()))
    for name, table, _ in keys.tables_of(record):
        for member in getattr(record, name):
            yield from ("", f"[[{within}{table}]]", *_lines(member, f"{within}{table}."))


def plant_text(plant: Plant) -> str:
    """The TOML of a plant that was read from an equipment list, for its author to go on with."""
    specs = [(block, block.spec) for block in plant.blocks if isinstance(block.spec, Standby)]
    has_output = any(spec.groups[0].capacity for _, spec in specs)
    lines = [_HEADING + _OUTPUT * has_output + _OWN_CREWS * (not plant.teams and specs[0][1].crews is None)]
    lines += [f"time_unit = {quoted(plant.time_unit)}\n"] if plant.time_unit else []
    lines += [f"[[team]]\nname = {quoted(team.name)}\ncrews = {team.crews}\n" for team in plant.teams]
    for block, spec in specs:
        keys = (f"{key} = {quoted(value)}\n" for key, value in _keys(block, spec) if value is not None)
        lines.append("".join(["[[block]]\n", *keys]))
    return "\n".join([*lines, _TURNAROUND])


def _keys(block: Block, spec: Standby) -> Iterator[tuple[str, Any]]:
    (group,) = spec.groups
    yield from {"name": block.name, "team": block.team, "crews": spec.crews, "units": group.units}.items()
    yield "required", spec.required
    yield ("mttf", _tidy(1 / group.failure_rate)) if group.failure_rate else ("failure_rate", 0)
    if (waiting := group.standby_failure_rate) is not None:
        yield ("standby_mttf", _tidy(1 / waiting)) if waiting else ("standby", "cold")
    yield "mttr", _tidy(1 / group.repair_rate) if group.repair_rate else None
    yield "capacity", group.capacity
    yield "unit_cost", group.unit_cost and _tidy(group.unit_cost)


def _tidy(value: float) -> float:
    """Without the rounding of two inversions, and without `.0`."""
    value = float(f"{value:.13g}")
    return int(value) if value.is_integer() and value < 1e15 else value


def quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
