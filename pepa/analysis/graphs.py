"""The derivation graph, for NetworkX."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pepa.analysis.derivation import Derivation
from pepa.support.errors import LimitError

if TYPE_CHECKING:
    from networkx import MultiDiGraph

_MOST_TRANSITIONS = 2_000_000


def derivation_graph(derivation: Derivation) -> MultiDiGraph[int]:
    import networkx as nx

    space = derivation.space
    if len(space.incoming.rates) > _MOST_TRANSITIONS:
        message = f"a graph may have {_MOST_TRANSITIONS:,} transitions; this model has {len(space.incoming.rates):,}"
        raise LimitError(message, "use the sparse `generator`")
    order = np.argsort(space.vanishing, kind="stable")
    number = np.argsort(order)
    graph: MultiDiGraph[int] = nx.MultiDiGraph()
    for node, state in enumerate(order.tolist()):
        label = ", ".join(space.describe(state))
        graph.add_node(node, label=label, vanishing=bool(space.vanishing[state]), initial=state == 0)
    _, sources, rates, labels, _ = space.incoming
    columns = (number[sources], number[space.targets()], labels, rates)
    for source, target, label, rate in zip(*(column.tolist() for column in columns), strict=True):
        action = space.network.actions[label]
        known = graph.get_edge_data(source, target, action, {"rate": 0.0})
        graph.add_edge(source, target, action, action=action, rate=known["rate"] + rate)
    return graph
