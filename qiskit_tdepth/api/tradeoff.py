"""Show how a circuit's T-depth and T-count change with the number of ancillas and with limits on T gates."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

from ..counting.figures import check_circuit
from ..errors import OptionError, check_integer
from ..optimizer.settings import SearchSettings
from ..pipeline.notices import gates_left, warn_of_weaknesses
from ..pipeline.request import MOST_ANCILLAS, Request
from ..pipeline.result import Result
from ..pipeline.steps import run_pipeline
from ..semantics.qubits import clean_indices
from ..support.on_demand import OnDemand
from ..support.tables import html_table, printable, text_table

_HEADER = ("added qubits", "T-depth", "T-count", "CX", "rounds of measurement")
_FRONT_HEADER = ("qubits", "T-depth", "T-count", "CX", "rounds of measurement", "options")
#: By default the number of added qubits doubles up to this many times the circuit's own.
_WIDEST = 4
#: Between the cheapest point and the shallowest, limits on T gates are tried that differ by at least this
#: factor.
_SMALLEST_STEP = 1.2
#: The most limits that are tried between those two, for one number of added qubits.
_MOST_STEPS = 3
_COLOUR = "#D9480F"


class _Figures(NamedTuple):
    added: int
    t_depth: float
    t_count: float
    cx_count: int
    measurement_rounds: int


class Point(_Figures):
    """The figures of one result in a :class:`~qiskit_tdepth.Tradeoff`.

    Attributes:
        added: The number of ancillas that were added.
        t_depth: The result's T-depth. With fallback or a mixture, this is the mean.
        t_count: The result's T-count. With fallback or a mixture, this is the mean.
        cx_count: The result's number of CX gates.
        measurement_rounds: The most measurements on any path whose outcomes control later gates.
        qubits: The number of all the result's qubits.
        options: The keyword arguments with which :func:`~qiskit_tdepth.optimize` gives this result. For a
            mixture, they are those of :func:`~qiskit_tdepth.mixture`.

    Example:
        >>> from qiskit_tdepth import optimize, t_depth, tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> circuit = toffoli_chain(3)
        >>> [point] = tradeoff(circuit, [2]).points
        >>> print(point.qubits, point.t_depth, point.options)
        7 3 {'ancillas': 2}
        >>> print(t_depth(optimize(circuit, **point.options)))
        3
    """

    # A point that an earlier release stored has neither of these.
    qubits: int | None = None
    options: Mapping[str, Any] = MappingProxyType({})

    def to_dict(self) -> dict[str, Any]:
        """Return the point as plain data."""
        return {**self._asdict(), "qubits": self.qubits, "options": dict(self.options)}


@dataclass(frozen=True)
class Tradeoff:
    """The figures of a circuit for several numbers of ancillas, as :func:`tradeoff` returns them.

    It prints as a table of its ``points``.

    Attributes:
        name: The circuit's name.
        points: For each number of ancillas, the :class:`~qiskit_tdepth.api.tradeoff.Point` with the figures
            of the result that :func:`optimize` gives.
        front: The Pareto front: every point found that no other point beats on qubits, T-depth and T-count at
            once. It holds results with few T gates as well as shallow ones. Reading it for the first time
            runs the optimizer again, with several limits on T gates.

    Example:
        >>> from qiskit_tdepth import tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> curve = tradeoff(toffoli_chain(3), [0, 4])
        >>> for point in curve.front:
        ...     print(point.qubits, point.t_depth, point.t_count, point.options)
        5 6 15 {'ancillas': 0}
        9 3 15 {'ancillas': 4}
    """

    name: str
    points: tuple[Point, ...]
    front: OnDemand = OnDemand(())

    def __getstate__(self) -> dict[str, Any]:
        """Store the front, and no function, which another release may not have."""
        return {"name": self.name, "points": self.points, "front": self.front}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle, which may have no front."""
        vars(self).update({"front": _unbeaten((point, 0) for point in state["points"])} | state)

    def __repr__(self) -> str:
        return f"Tradeoff(name={self.name!r}, points={self.points!r})"

    def _table(self) -> tuple[tuple[str, ...], list[tuple[float, ...]]]:
        columns = len(_HEADER) - (not any(point.measurement_rounds for point in self.points))
        return _HEADER[:columns], [point[:columns] for point in self.points]

    def __str__(self) -> str:
        return text_table(*self._table(), left=())

    def _repr_html_(self) -> str:
        return html_table(self.name, *self._table())

    def front_table(self) -> str:
        """Format the front as a table, with the options of each point."""
        rows = []
        for point in self.front:
            options = ", ".join(f"{name}={value!r}" for name, value in point.options.items())
            rows.append((point.qubits, *point[1:], options))
        return text_table(_FRONT_HEADER, rows, left=(len(_FRONT_HEADER) - 1,))

    def to_json(self, front: bool = False) -> str:
        """Format the points as a JSON list of objects.

        Args:
            front: Whether to give the points of the front instead, each with its qubits and its options.

        Returns:
            The JSON text.
        """
        rows = [point.to_dict() for point in self.front] if front else [own._asdict() for own in self.points]
        return json.dumps(rows, indent=1) + "\n"

    def plot(self) -> Any:
        """Plot each figure against the number of ancillas, and the front as T-depth against T-count.

        Returns:
            A Matplotlib figure. This needs the ``plot`` extra.
        """
        from matplotlib.figure import Figure

        (_, *titles), rows = self._table()
        added = [point.added for point in self.points]
        figure = Figure(figsize=(3.4 * (len(titles) + 1), 3.2), layout="constrained")
        *panels, front_panel = figure.subplots(1, len(titles) + 1)
        for number, (axes, title) in enumerate(zip(panels, titles), 1):
            column = [row[number] for row in rows]
            axes.plot(range(len(added)), column, "o-", color=_COLOUR)
            axes.set(title=title, xlabel=_HEADER[0], ylim=(0, 1.1 * max([*column, 1])))
            axes.set_xticks(range(len(added)), list(map(str, added)))
        self._plot_front(front_panel)
        figure.suptitle(printable(self.name), parse_math=False)
        return figure

    def _plot_front(self, axes: Any) -> None:
        for added in sorted({point.added for point in self.front}):
            points = [point for point in self.front if point.added == added]
            axes.plot(
                [point.t_count for point in points],
                [point.t_depth for point in points],
                "o-",
                label=str(added),
            )
        axes.set(title="T-depth against T-count", xlabel="T-count", ylabel="T-depth")
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        if self.front:
            axes.legend(title=_HEADER[0], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _unbeaten(points: Iterable[tuple[Point, int]]) -> tuple[Point, ...]:
    """Keep the points that no other beats on added qubits, T-depth and T-count at once.

    Each point comes with the number of gates that its figures leave out. It cannot beat a point with fewer.
    """
    front: list[tuple[Point, int]] = []
    for point, uncounted in sorted(points, key=lambda pair: (pair[0][:3], pair[1], pair[0])):
        rivals = (other for other, others_uncounted in front if others_uncounted <= uncounted)
        if all(point.t_depth < other.t_depth or point.t_count < other.t_count for other in rivals):
            front.append((point, uncounted))
    return tuple(point for point, _ in front)


@dataclass(frozen=True)
class _Runs:
    """Runs the pipeline on one circuit, as ``optimize`` or ``mixture`` does."""

    circuit: QuantumCircuit
    mixed: bool

    def request(self, options: Mapping[str, Any]) -> Request:
        """Read the keywords of a point."""
        keywords = {name: value for name, value in options.items() if name not in ("effort", "clean_qubits")}
        request = Request.of(**keywords, mixed=self.mixed)
        return request.with_clean_qubits(self.circuit, options.get("clean_qubits", ()))

    def result(self, options: Mapping[str, Any]) -> Result:
        """Optimize with the keywords of a point."""
        return run_pipeline(
            self.circuit, self.request(options), SearchSettings(options.get("effort", 2))
        ).winner

    def point(self, options: Mapping[str, Any], result: Result) -> Point:
        """Make the point of a result."""
        t_depth, t_count = result.expected or result.figures[:2]
        point = Point(options["ancillas"], t_depth, t_count, result.figures.cx_count, result.rounds)
        point.qubits = self.circuit.num_qubits + point.added
        point.options = dict(options)
        return point

    def front(self, given: list[tuple[Point, Result]]) -> tuple[Point, ...]:
        """Try limits on T gates beside each given point, and keep the points that no other beats."""
        found = list(given)
        for point, result in given:
            cheapest_options = {**point.options, "max_t_ratio": 1}
            cheapest = self.result(cheapest_options)
            found.append((self.point(cheapest_options, cheapest), cheapest))
            for ratio in _ratios_between(result.cost.t_gates / max(1, cheapest.cost.t_gates)):
                options = {**point.options, "max_t_ratio": ratio}
                between = self.result(options)
                found.append((self.point(options, between), between))
        return _unbeaten((point, result.uncounted) for point, result in found)


def _ratios_between(largest: float) -> list[float]:
    """List some ratios between 1 and the largest, in even steps on a logarithmic scale."""
    steps = min(_MOST_STEPS + 1, int(math.log(max(1, largest), _SMALLEST_STEP)))
    return [round(largest ** (step / steps), 2) for step in range(1, steps)]


def tradeoff(
    circuit: QuantumCircuit,
    added: Iterable[int] | None = None,
    *,
    effort: int = 2,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    mixed: bool = False,
) -> Tradeoff:
    """Optimize a circuit with several numbers of ancillas, to show what more qubits would buy.

    Each point is what :func:`optimize` gives with the same options and that many ``ancillas``. There are two
    exceptions, which each point's ``options`` show. A point that has no qubit in |0⟩ does not use
    ``fallback``. And if a point would leave high-level gates as they are, it is made with ``error=0``, so
    that their T gates count; the same then holds for every other point that would leave some gates uncounted.

    Args:
        circuit: The circuit to optimize. It is not changed.
        added: The numbers of ancillas to try. By default they are 0 and the powers of two, up to four times
            the circuit's width.
        effort: How hard to search, from 1 to 3.
        max_cx_ratio: The most CX gates, as a multiple of the input's, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        error: The total error for approximating arbitrary angles, or 0 to optimize them but keep them exact.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        mixed: Whether to give the mean figures of a :func:`mixture` instead.

    Returns:
        The figures, which can be printed, plotted, or written as JSON.

    Raises:
        OptionError: An option is out of range, or the ``error`` is too small for double precision.
        TargetError: An ``error`` above 0 is given for angles that cannot be approximated, such as unbound
            ones.
        LimitError: A gate is too large to be expanded.

    Example:
        >>> from qiskit_tdepth import tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> for point in tradeoff(toffoli_chain(3), [0, 1, 4]).points:
        ...     print(point.added, point.t_depth, point.t_count)
        0 6 15
        1 3 15
        4 3 15
    """
    check_circuit(circuit)
    doublings = (1 << power for power in range((_WIDEST * circuit.num_qubits).bit_length()))
    if added is not None and not isinstance(added, Iterable):
        raise OptionError(f"added must be a list of numbers of ancillas, not {added!r}")
    counts = [0, *doublings] if added is None else list(added)
    for count in counts:
        check_integer("each of added", count, 0, MOST_ANCILLAS)
    clean = clean_indices(circuit, clean_qubits)
    keywords = {
        "effort": (effort, 2),
        "max_cx_ratio": (max_cx_ratio, 8.0),
        "max_t_ratio": (max_t_ratio, None),
        "max_t_per_layer": (max_t_per_layer, None),
        "error": (error, None),
        "clean_qubits": (clean, ()),
        "feed_forward": (feed_forward, False),
        "fallback": (fallback, False),
        "reorder_terms": (reorder_terms, False),
    }
    runs = _Runs(circuit.copy(), mixed)
    # These two calls refuse a bad option, even if there is no point.
    SearchSettings(effort)
    runs.request({name: value for name, (value, _) in keywords.items()})
    plain = {name: _plain(value) for name, (value, _) in keywords.items()}
    shared = {name: plain[name] for name, (_, default) in keywords.items() if plain[name] != default}
    found = []
    needs_error = False
    for count in sorted(set(map(int, counts))):
        options: dict[str, Any] = {"ancillas": count, **shared}
        if not count and not clean:
            options.pop("fallback", None)
        result = runs.result(options)
        needs_error |= not runs.request(options).constructs and bool(gates_left(result))
        # Once one point has opened its gates, the others must too, or their figures would count other things.
        if needs_error and result.uncounted:
            options["error"] = 0
            result = runs.result(options)
        warn_of_weaknesses(result, runs.request(options))
        found.append((runs.point(options, result), result))
    return Tradeoff(circuit.name, tuple(point for point, _ in found), partial(runs.front, found))


def _plain(value: Any) -> Any:
    """Turn an option into a value that JSON can hold. An infinite ratio is no limit."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) or not isinstance(value, SupportsFloat):
        return value
    return None if math.isinf(value) else float(value)
