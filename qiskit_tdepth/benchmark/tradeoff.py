"""What added qubits buy: T-depth, T-count and CX against their number."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit, Qubit

from ..api.destination import Destination
from ..api.metrics import check_circuit
from ..api.optimization import run_ensemble
from ..errors import check_integer
from ..optimizer.options import Options
from ..semantics.qubits import clean_indices
from ..support.tables import html_table, printable, text_table

_HEADER = ("added qubits", "T-depth", "T-count", "CX", "rounds of measurement")
#: By default the number of added qubits doubles up to this many times the circuit's own.
_WIDEST = 4


class Point(NamedTuple):
    """The best result with at most so many added qubits. With fallback or a mixture, T figures are means."""

    added: int
    t_depth: float
    t_count: float
    cx_count: int
    measurement_rounds: int


@dataclass(frozen=True)
class Tradeoff:
    """A circuit's name, and its figures for ever more added qubits."""

    name: str
    points: tuple[Point, ...]

    def _table(self) -> tuple[tuple[str, ...], list[tuple[float, ...]]]:
        columns = len(_HEADER) - (not any(point.measurement_rounds for point in self.points))
        return _HEADER[:columns], [point[:columns] for point in self.points]

    def __str__(self) -> str:
        return text_table(*self._table(), left=())

    def _repr_html_(self) -> str:
        return html_table(self.name, *self._table())

    def to_json(self) -> str:
        """Format the points as a JSON list of objects."""
        return json.dumps([point._asdict() for point in self.points], indent=1) + "\n"

    def plot(self) -> Any:
        """Return a Matplotlib figure with a panel for each figure."""
        from matplotlib.figure import Figure

        (_, *titles), rows = self._table()
        added, *columns = zip(*rows)
        figure = Figure(figsize=(3.4 * len(titles), 3.2), layout="constrained")
        for axes, title, column in zip(figure.subplots(1, len(titles)), titles, columns):
            axes.plot(range(len(added)), column, "o-", color="#D9480F")
            axes.set(title=title, xlabel=_HEADER[0], ylim=(0, 1.1 * max(*column, 1)))
            axes.set_xticks(range(len(added)), list(map(str, added)))
        figure.suptitle(printable(self.name), parse_math=False)
        return figure


def tradeoff(
    circuit: QuantumCircuit,
    added: Iterable[int] | None = None,
    *,
    effort: int = 2,
    max_cx_ratio: float | None = 8.0,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    mixed: bool = False,
) -> Tradeoff:
    """Optimize a circuit with several numbers of added clean qubits, which its high-level gates use too.

    Args:
        circuit: Any circuit.
        added: The numbers to try; by default 0 and the powers of two up to four times its width.
        effort: As for :func:`~qiskit_tdepth.optimize`, like the rest.
        max_cx_ratio: The growth in CX gates allowed.
        error: The total error for arbitrary angles.
        clean_qubits: Its own qubits that start in |0⟩.
        feed_forward: Undo ANDs by measurement.
        fallback: Let rotations use clean qubits and measurements.
        reorder_terms: Let the terms of product formulas change places.
        mixed: Give the figures of a :func:`~qiskit_tdepth.mixture`.
    """
    check_circuit(circuit)
    doublings = (1 << power for power in range((_WIDEST * circuit.num_qubits).bit_length()))
    counts = [0, *doublings] if added is None else list(added)
    for count in counts:
        check_integer("each of added", count, 0)
    options = Options(
        effort=effort,
        max_cx_ratio=max_cx_ratio,
        error=error,
        clean_qubits=clean_indices(circuit, clean_qubits),
        feed_forward=feed_forward,
        fallback=fallback,
        reorder_terms=reorder_terms,
        mixed=mixed,
        constructs=True,
    )
    points = list[Point]()
    complete = False
    for count in sorted(set(counts)):
        has_spares = bool(count or options.clean_qubits)
        own = replace(options, ancillas=count, fallback=fallback and has_spares)
        report = run_ensemble(circuit, own, Destination(), verify=False)[1]
        found = Point(count, *report.expected, report.after.cx_count, report.measurement_rounds)
        # Qubits can be left idle. A result with gates that are not counted is no rival, though.
        if complete and points[-1][1:] < found[1:]:
            found = points[-1]._replace(added=count)
        points.append(found)
        complete = not report.uncounted
    return Tradeoff(circuit.name, tuple(points))
