"""The JSON Schema of TOML specs, made from the keys that their records declare."""

from __future__ import annotations

import json
from dataclasses import MISSING, Field
from typing import Any

from pepa.compiler.toml.blocks import DEFAULT_SYSTEM, named_systems
from pepa.library import keys
from pepa.library.blocks.spec import Block, Plant
from pepa.library.standby.spec import Group, Standby
from pepa.library.system import SYSTEMS
from pepa.support.quantities import EXAMPLES

_Schema = dict[str, Any]

_WITH_UNIT = {"type": "string", "pattern": r"^\s*\+?[.,]?\d"}
_LIKE = {"type": "string", "description": "A block whose keys this one has, but for those that it gives itself."}


def schema_text() -> str:
    """Draft 7, which editors of TOML know best. It checks each value alone; `pepa check` checks them together."""
    systems = named_systems()
    # With all keys in one table, an editor can point at the one that is wrong, as it cannot among alternatives.
    top = _merged([*systems.values(), Plant], is_whole=True)
    rules = [_rule({"required": ["block"]}, Plant)]
    for name, kind in systems.items():
        is_named = {"properties": {"system": {"const": name}}, "required": ["system"] * (name != DEFAULT_SYSTEM)}
        rules.append(_rule({**is_named, "not": {"required": ["block"]}}, kind))
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A pepa spec", **top, "allOf": rules}
    return json.dumps(schema, indent=1) + "\n"


def _rule(condition: _Schema, kind: type) -> _Schema:
    """The keys that one kind of spec may have, and those that it must."""
    own = [*_properties(kind, True), *["system"] * (kind is not Plant)]
    return {"if": condition, "then": {"propertyNames": {"enum": own}, **_needs(kind)}}


def _needs(record: type) -> _Schema:
    fields = [each for each in keys.plain_fields(record) if each.default is MISSING]
    needed = [[each.name, *each.metadata["spellings"]] for each in fields if each.name != "name"]  # it has a default
    choices = [{"anyOf": [{"required": [name]} for name in names]} for names in needed if len(names) > 1]
    return {"required": [names[0] for names in needed if len(names) == 1], **({"allOf": choices} if choices else {})}


def _table(record: type, is_whole: bool) -> _Schema:
    """Unless it `is_whole`, its keys may come from a block that it is like, and none is required."""
    if record is Block:
        kinds = [each.spec_type for each in SYSTEMS.values() if each.spec_type is not Plant]
        return _merged([Block, Standby, Group, *kinds], is_whole=False, like=_LIKE)
    return _object(_properties(record, is_whole)) | (_needs(record) if is_whole else {})


def _merged(records: list[type], is_whole: bool, **more: _Schema) -> _Schema:
    properties = {"system": {"description": "The kind of system.", "enum": list(named_systems())}, **more}
    for record in records:
        for name, value in _properties(record, is_whole).items():
            first = properties.setdefault(name, value)
            if is_whole and first.get("items") != value.get("items"):  # a plant's `common_cause` has other keys
                properties[name] = {"anyOf": [first, value]}
    return _object(properties)


def _object(properties: _Schema) -> _Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _properties(record: type, is_whole: bool) -> _Schema:
    fields = {each.name: each for each in keys.plain_fields(record)}
    properties = {name: _value(name, key, fields[key.field]) for name, key in keys.keys_of(record).items()}
    for _, name, inner in keys.tables_of(record):
        properties[name] = {"type": "array", "items": _table(inner, is_whole)}
    for name in keys.marked(record, "texts") if is_whole else ():
        properties[name] = {"type": "object", "additionalProperties": {"type": "string"}}
    return properties


def _value(name: str, key: keys.Key, field: Field[Any]) -> _Schema:
    about, shape, dimension = field.metadata["about"], dict(key.domain.shape), key.domain.dimension
    if name != field.name:
        is_a_time = key.domain in keys.MEAN_TIMES
        about = field.metadata["about_time"] if is_a_time else about
        about = f"{'1 divided by' if is_a_time else 'Another way to give'} `{field.name}`. {about}"
    elif field.default not in (MISSING, None):
        shape["default"] = field.default
    if dimension is None:
        return {"description": about, **shape}
    return {"description": f"{about} With a unit, in quotes: {EXAMPLES[dimension]}.", "anyOf": [shape, _WITH_UNIT]}
