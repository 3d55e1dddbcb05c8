"""A spec as TOML that reads back to the same spec."""

import json
from collections.abc import Iterator
from typing import Any

from pepa.compiler import keys
from pepa.library.systems import Spec, Standby


def toml_text(spec: Spec) -> str:
    if not isinstance(spec, Standby):
        system = next(name for name, kind in keys.SYSTEMS.items() if isinstance(spec, kind))
        return "\n".join([f'system = "{system}"', *_lines(spec), ""])
    lines = list(_lines(spec))
    for name, tables in (("group", spec.groups), ("common_cause", spec.common_causes)):
        lines += [line for table in tables for line in ("", f"[[{name}]]", *_lines(table))]
    return "\n".join([*lines, ""])


def _lines(record: Any) -> Iterator[str]:
    for field in keys.plain_fields(record):
        if (value := getattr(record, field.name)) != field.default:
            yield f"{field.name} = {json.dumps(value, ensure_ascii=False)}"
