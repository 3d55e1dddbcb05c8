"""From a syntax tree to its states and transitions.

automata -> structure -> network -> tables prepare a model; rules.py is the semantics; search.py,
trajectory.py and drift.py are the three users of the rules. factors.py and calculator.py add the rates that
depend on the state.
"""
