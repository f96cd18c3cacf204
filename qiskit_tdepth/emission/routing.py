"""Route a gate list on a coupling graph by inserting swaps.

If the gate list is sorted into layers, routing does not raise its T-depth.
"""

from collections.abc import Iterable
from itertools import takewhile

import numpy as np
import rustworkx

from ..algebra.gate_codes import CODE, CX, PIN_BIT, SECOND, WIRE, T
from ..algebra.jit import Array
from ..gate_lists.gates import cx_pairs, gate_list, is_rz, is_t, path_levels, stages, t_depth

#: How many CX gates ahead the router looks, and how their weight falls.
_ROUTING_LOOKAHEAD, _ROUTING_DECAY = 12, 0.7
_LOOKAHEAD = _ROUTING_DECAY ** np.arange(_ROUTING_LOOKAHEAD)
#: Tries for the swaps that bring qubits home.
_SWAPPER_TRIALS = 4


def coupling_graph(width: int, edges: Iterable[tuple[int, int]]) -> rustworkx.PyGraph:
    """Make the undirected graph of those edges that join two of the first ``width`` wires."""
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(width))
    graph.add_edges_from_no_data(sorted(edge for edge in edges if max(edge) < width))
    return graph


class _Placement:
    """Where each wire's qubit is now, and the gates written so far."""

    def __init__(self, graph: rustworkx.PyGraph) -> None:
        self.graph = graph
        self.swaps = 0
        self.distance = rustworkx.distance_matrix(graph, null_value=np.inf)
        np.fill_diagonal(self.distance, 0)
        self._neighbours = [sorted(graph.neighbors(node)) for node in range(len(graph))]
        self.place = np.arange(len(graph))
        self.occupant = list(range(len(graph)))
        self.rows: list[tuple[int, int, int]] = []
        self._last_pair: dict[int, tuple[int, int]] = {}

    def cx(self, control: int, target: int) -> None:
        self.rows.append((CX, control, target))
        self._last_pair[control] = self._last_pair[target] = control, target

    def swap(self, a: int, b: int) -> None:
        if self._last_pair.get(a) == (b, a):  # let the first CX cancel the one before
            a, b = b, a
        for control, target in ((a, b), (b, a), (a, b)):
            self.cx(control, target)
        self.occupant[a], self.occupant[b] = self.occupant[b], self.occupant[a]
        self.place[self.occupant[a]] = a
        self.place[self.occupant[b]] = b
        self.swaps += 1

    def _permute(self, goals: dict[int, int]) -> None:
        if any(start != goal for start, goal in goals.items()):
            for a, b in rustworkx.graph_token_swapper(
                self.graph, goals, trials=_SWAPPER_TRIALS, seed=0, parallel_threshold=1 << 30
            ):
                self.swap(a, b)

    def send_home(self, wires: list[int]) -> None:
        self._permute({int(self.place[wire]): wire for wire in wires})

    def join(self, control: int, target: int, ahead: Array) -> None:
        """Write a CX after swaps that bring its qubits together, and the coming pairs as close as may be."""
        distance = self.distance
        while distance[(a := self.place[control]), (b := self.place[target])] > 1:
            steps = [
                (u, v)
                for u, goal in ((a, b), (b, a))
                for v in self._neighbours[u]
                if distance[v, goal] < distance[u, goal]
            ]
            places = self.place[ahead]
            moved = [np.where(places == u, v, np.where(places == v, u, places)) for u, v in steps]
            scores = [distance[pairs[:, 0], pairs[:, 1]] @ _LOOKAHEAD[: len(pairs)] for pairs in moved]
            self.swap(*steps[int(np.argmin(scores))])
        self.cx(a, b)

    def gather(self, wires: list[int], sites: tuple[int, ...]) -> None:
        """Bring as many of the wires as there are sites to the nearest ones, the first wire at any rate."""
        free = list(sites)
        goals = {}
        for wire in wires[: len(free)]:
            site = min(free, key=self.distance[self.place[wire]].__getitem__)
            if np.isfinite(self.distance[self.place[wire], site]):
                free.remove(site)
                goals[int(self.place[wire])] = int(site)
        self._permute(goals)


def _rotated_next(rows: list[list[int]], start: int) -> list[int]:
    """List the wires of the rotations from a row on, up to the next CX or pin."""
    stretch = takewhile(
        lambda row: row[CODE] != CX and row[CODE] < PIN_BIT, map(rows.__getitem__, range(start, len(rows)))
    )
    return list(dict.fromkeys(row[WIRE] for row in stretch if row[CODE] >= T))


def is_routed(gates: Array, graph: rustworkx.PyGraph, sites: tuple[int, ...] | None = None) -> bool:
    """Tell whether :func:`route` has nothing to do."""
    rotated = gates[is_t(gates) | is_rz(gates), WIRE]
    on_sites = sites is None or bool(np.isin(rotated, sites).all())
    return on_sites and all(graph.has_edge(*pair) for pair in cx_pairs(gates))


def route(
    gates: Array, graph: rustworkx.PyGraph, max_cx: int | None, sites: tuple[int, ...] | None = None
) -> Array | None:
    """Insert swaps so that every CX is on an edge, and every pin and the end find their qubits at home.

    Args:
        gates: A gate list.
        graph: The edges.
        max_cx: Give up far past this many CX.
        sites: The only nodes on which a rotation may act; None for all.

    Returns:
        The new gate list, or None if it would need too many CX, or a missing path.
    """
    state = _Placement(graph)
    rows = gates.tolist()
    pairs = gates[gates[:, CODE] == CX, WIRE:]
    done = 0
    if np.isinf(state.distance[pairs[:, 0], pairs[:, 1]]).any():
        return None
    for index, (code, wire, second) in enumerate(rows):
        if code >= PIN_BIT:
            if not state.rows or state.rows[-1][CODE] < PIN_BIT or state.rows[-1][SECOND] != second:
                stop = index
                while stop < len(rows) and rows[stop][CODE] >= PIN_BIT and rows[stop][SECOND] == second:
                    stop += 1
                state.send_home([own for _, own, _ in rows[index:stop] if own < len(graph)])
            state.rows.append((code, wire, second))
        elif code == CX:
            done += 1
            state.join(wire, second, pairs[done : done + len(_LOOKAHEAD)])
        else:
            if code >= T and sites is not None and state.place[wire] not in sites:
                state.gather(_rotated_next(rows, index), sites)
            state.rows.append((code, state.place[wire], second))
        if max_cx is not None and 2 * state.swaps > max_cx:
            return None
    state.send_home(list(range(len(graph))))
    return gate_list(state.rows)


def route_in_layers(gates: Array, graph: rustworkx.PyGraph, sites: tuple[int, ...] | None) -> Array | None:
    """Do as :func:`route` for gates in any order, which a swap would otherwise put one after the other."""

    def depths(routed: Array) -> tuple[int, int]:
        return int(path_levels(routed, is_rz(routed)).max(initial=0)), t_depth(routed)

    best = route(gates, graph, None, sites)
    if best is None or depths(best) == depths(gates):
        return best
    # Sorted into layers of either kind or of both, all swaps come between two layers.
    results = [best]
    for counted in (is_t(gates), is_rz(gates), is_t(gates) | is_rz(gates)):
        if counted.any():
            routed = route(gates[np.argsort(stages(gates, counted), kind="stable")], graph, None, sites)
            assert routed is not None
            results.append(routed)
    return min(results, key=lambda routed: (depths(routed), len(routed)))
