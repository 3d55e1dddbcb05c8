"""A spec as TOML that reads back to the same spec."""

import json
from collections.abc import Iterator
from typing import Any

from pepa.compiler.toml_spec import DEFAULT_SYSTEM
from pepa.library import keys
from pepa.library.spec import Spec
from pepa.library.system import system_of


def toml_text(spec: Spec) -> str:
    system = system_of(spec).name
    return "\n".join([*[f'system = "{system}"'] * (system != DEFAULT_SYSTEM), *_lines(spec), ""])


def _lines(record: Any) -> Iterator[str]:
    for field in keys.plain_fields(type(record)):
        if (value := getattr(record, field.name)) != field.default:
            yield f"{field.name} = {json.dumps(value, ensure_ascii=False)}"
    for name, table, _ in keys.tables_of(record):
        for member in getattr(record, name):
            yield from ("", f"[[{table}]]", *_lines(member))
