"""Orders definitions by what they use."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter


def dependency_order(uses: Mapping[str, Sequence[str]]) -> tuple[list[str], list[list[str]]]:
    """The defined names, each after those that it uses; and one circle from each knot, which is left out."""
    seen: set[str] = set()
    for name, used in uses.items():
        if any(other in uses and other not in seen for other in used):
            break
        seen.add(name)
    else:
        return list(uses), []
    try:
        return [name for name in TopologicalSorter(uses).static_order() if name in uses], []
    except CycleError:
        import networkx as nx  # slow to import, and needed only for a model that is at fault

    graph: nx.DiGraph[str] = nx.DiGraph((name, other) for name, used in uses.items() for other in used)
    knots = [k for k in nx.strongly_connected_components(graph) if len(k) > 1 or graph.has_edge(*k, *k)]
    place = {name: at for at, name in enumerate(uses)}
    circles = [
        [edge[0] for edge in nx.find_cycle(graph.subgraph(knot), min(knot, key=place.__getitem__))] for knot in knots
    ]
    knotted = set().union(*knots)
    return dependency_order({name: used for name, used in uses.items() if name not in knotted})[0], circles
