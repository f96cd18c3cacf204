"""Draw circuits with their T layers marked."""

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from ..api.metrics import measure
from ..conversion.building import append_gates
from ..conversion.lowering import lower
from ..errors import LimitError, check_choice, check_integer
from ..gate_lists.gates import is_t, stages

MAX_DRAWN_GATES = 2000
_STYLE = {
    "displaycolor": {
        **dict.fromkeys(("h", "s", "sdg", "x", "y", "z", "cx"), ("#9AA5B1", "#000000")),
        **dict.fromkeys(("t", "tdg"), ("#D9480F", "#FFFFFF")),
    }
}


def marked(circuit: QuantumCircuit) -> QuantumCircuit:
    """Lower a circuit, and put each T layer in a column of its own between barriers, up to phase."""
    lowered = lower(circuit)
    if len(lowered.gates) > MAX_DRAWN_GATES:
        raise LimitError(
            f"the circuit has {len(lowered.gates):,} gates, and at most {MAX_DRAWN_GATES:,} are drawn"
        )
    keys = stages(lowered.gates, is_t(lowered.gates))
    result = circuit.copy_empty_like()
    result.global_phase = 0  # its label would lie on the title
    for stage in np.unique(keys).tolist():
        if stage % 2:
            result.barrier(label=f"T{stage // 2 + 1}")
        append_gates(result, lowered.gates[keys == stage], lowered.pins)
        if stage % 2:
            result.barrier()
    return result


def draw_layers(
    before: QuantumCircuit, after: QuantumCircuit | None = None, *, output: str = "mpl", fold: int = 40
) -> Any:
    """Draw a circuit in Clifford+T gates, with each layer of T gates numbered in a column of its own.

    Args:
        before: The circuit to draw. Its Clifford+T form may have at most 2,000 gates.
        after: A second circuit to draw below it, such as its optimized form.
        output: ``"mpl"`` for a Matplotlib figure, which needs the ``plot`` extra, or ``"text"`` for a string.
        fold: How many columns of gates to draw before a new row begins.

    Returns:
        The figure or the string.

    Raises:
        OptionError: An option is out of range.
        LimitError: A circuit has too many gates to be drawn.

    Example:
        >>> from qiskit_tdepth import draw_layers, optimize
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> circuit = toffoli_chain(2)
        >>> drawing = draw_layers(circuit, optimize(circuit), output="text")
        >>> print(drawing.splitlines()[0])
        Before: T-depth 4, T-count 7, CX 6
    """
    check_choice("output", output, ("mpl", "text"))
    check_integer("fold", fold, 1)
    given = {"": before} if after is None else {"Before: ": before, "After: ": after}
    panels = {
        "{}T-depth {}, T-count {}, CX {}".format(label, *measure(circuit)): marked(circuit)
        for label, circuit in given.items()
    }
    if output == "text":
        return "\n\n".join(
            f"{title}\n{circuit.draw('text', fold=5 * fold)}" for title, circuit in panels.items()
        )
    from matplotlib import pyplot

    sizes = []
    for circuit in panels.values():  # a first drawing tells the size that Qiskit would give it
        trial = circuit.draw("mpl", fold=fold, style=_STYLE, scale=0.5)
        sizes.append(trial.get_size_inches())
        pyplot.close(trial)
    width = max(size[0] for size in sizes)
    top = sum(size[1] + 0.4 for size in sizes)
    figure = pyplot.figure(figsize=(width, top))
    height = top
    for (title, circuit), (own_width, own_height) in zip(panels.items(), sizes):
        top -= own_height + 0.4
        axes = figure.add_axes((0, top / height, own_width / width, own_height / height))
        circuit.draw("mpl", fold=fold, style=_STYLE, ax=axes)
        axes.set_title(title, loc="left", x=0.02, pad=2)
    pyplot.close(figure)  # or a notebook shows it twice
    return figure
