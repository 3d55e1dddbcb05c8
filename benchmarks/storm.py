"""`storm.py MODEL.sm QUERY quick|sound` prints the query's value in the initial state, as Storm computes it."""

import json
import sys

import stormpy

path, query, setting = sys.argv[1:]
program = stormpy.parse_prism_program(path, prism_compatibility=True)
properties = stormpy.parse_properties(query, program)
model = stormpy.build_model(program, properties)
methods = {"quick": stormpy.Environment, "sound": lambda: stormpy.environments.default(model)}[setting]()
answer = stormpy.model_checking(model, properties[0], only_initial_states=True, environment=methods)
print(json.dumps({"value": answer.get_value(model.initial_states[0])}))
