"""The results of a comparison of optimizers, which can be printed, plotted, or written as CSV or JSON."""

import csv
import io
import json
from dataclasses import dataclass, field
from itertools import cycle
from statistics import geometric_mean
from typing import Any, NamedTuple

from ..support.tables import html_table, printable, text_table

_HEADER = ("circuit", "qubits", "tool", "T-depth", "T-count", "CX", "seconds", "equivalence")
#: Tools whose names begin alike get shades of one colour: the input, ours, and Qiskit's.
_COLOUR_FAMILIES = {
    "input": ("#868E96",),
    "tdepth": ("#B33A0A", "#F76707", "#FFA94D", "#FFD8A8", "#7A2706", "#FF8787"),
    "qiskit": ("#A5D8FF", "#4DABF7", "#1864AB"),
}
_OTHER_COLOURS = ("#2F9E44", "#9C36B5", "#0C8599", "#212529", "#94D82D", "#B197FC")
_LEGEND_COLUMNS = 7
#: The share of the T-depth axis that stays free for the label of the longest bar.
_ROOM_FOR_LABELS = 0.12


class Row(NamedTuple):
    """The result of one tool on one circuit.

    Attributes:
        circuit: The circuit's name.
        qubits: The circuit's number of qubits.
        tool: The tool's name. The name ``"input"`` stands for the circuit that every tool was given.
        t_depth: The result's T-depth.
        t_count: The result's T-count.
        cx_count: The result's number of CX gates.
        seconds: The time that the tool took.
        equivalence: The verdict of :func:`~qiskit_tdepth.check_equivalence` on the result.
        error: If the tool failed or timed out, a message that says so. The figures are then None.

    Example:
        >>> from qiskit_tdepth.benchmark import compare, generators
        >>> row = compare([generators.toffoli_chain(3)], ["tdepth"]).rows[-1]
        >>> print(row.tool, row.t_depth, row.equivalence)
        tdepth 6 equal
    """

    circuit: str
    qubits: int | None
    tool: str
    t_depth: int | None = None
    t_count: int | None = None
    cx_count: int | None = None
    seconds: float | None = None
    equivalence: str | None = None
    error: str | None = None


def _as_text(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
        else cell
    )


def _colours_of(tools: list[str]) -> dict[str, str]:
    """Give each tool a colour, and the variants of one tool shades of the same colour."""
    shades = {family: cycle(colours) for family, colours in _COLOUR_FAMILIES.items()}
    others = cycle(_OTHER_COLOURS)
    return {tool: next(shades.get(tool.partition("-")[0], others)) for tool in tools}


def _make_room_on_the_right(axes: Any) -> None:
    """Lengthen the horizontal axis by a share of its length on the page, whatever its scale."""
    scale = axes.xaxis.get_transform()
    [longest] = scale.transform([max(axes.dataLim.x1, 1)])
    [end] = scale.inverted().transform([longest / (1 - _ROOM_FOR_LABELS)])
    axes.set_xlim(0, end)


@dataclass
class Results:
    """The results of :func:`compare`. They print as a table, followed by a summary.

    Attributes:
        rows: A :class:`Row` for each circuit and tool that has finished.
        interrupted: Whether Ctrl-C stopped the comparison before all rows had finished.

    Example:
        >>> from qiskit_tdepth.benchmark import Results, Row
        >>> given = Row("adder", 10, "input", t_depth=32, t_count=56, cx_count=64)
        >>> optimized = Row("adder", 10, "tdepth", t_depth=8, t_count=32, cx_count=64)
        >>> print(Results([given, optimized]).summary())
        geometric mean over the input's  T-depth  T-count    CX  circuits
        tdepth                              0.25     0.57  1.00         1
    """

    rows: list[Row] = field(default_factory=list)
    interrupted: bool = False

    def _cells(self) -> list[list[object]]:
        return [
            [
                *("-" if cell is None else cell for cell in row[:6]),
                "-" if row.seconds is None else f"{row.seconds:.2f}",
                row.error[:70] if row.error else row.equivalence or "-",
            ]
            for row in self.rows
        ]

    def relative(self, figure: str = "t_depth") -> dict[str, tuple[float, int]]:
        """Compare each tool's results with the inputs, in the geometric mean over the circuits.

        A figure of 0 counts as 1. Failed rows are left out, and so are results that differ from their input.

        Args:
            figure: ``"t_depth"``, ``"t_count"`` or ``"cx_count"``.

        Returns:
            For each tool, the mean ratio of its figure to the input's, and the number of circuits in that
            mean.
        """
        given = {row.circuit: getattr(row, figure) for row in self.rows if row.tool == "input"}
        ratios: dict[str, list[float]] = {}
        for row in self.rows:
            if row.tool != "input" and not row.error and row.equivalence != "different":
                ratios.setdefault(row.tool, []).append(
                    max(getattr(row, figure), 1) / max(given[row.circuit], 1)
                )
        return {tool: (geometric_mean(values), len(values)) for tool, values in ratios.items()}

    def summary(self) -> str:
        """Format a table of each tool's mean T-depth, T-count and CX count, relative to the inputs."""
        means = [self.relative(figure) for figure in ("t_depth", "t_count", "cx_count")]
        rows = [
            [tool, *(f"{each[tool][0]:.2f}" for each in means), count]
            for tool, (_, count) in means[0].items()
        ]
        return text_table(("geometric mean over the input's", "T-depth", "T-count", "CX", "circuits"), rows)

    def __str__(self) -> str:
        return f"{text_table(_HEADER, self._cells(), left=(0, 2, 7))}\n\n{self.summary()}"

    def _repr_html_(self) -> str:
        return html_table("Interrupted" if self.interrupted else "", _HEADER, self._cells())

    def to_csv(self) -> str:
        """Format the rows as CSV, with the fields of :class:`Row` as the header."""
        text = io.StringIO()
        csv.writer(text).writerows([Row._fields, *(map(_as_text, row) for row in self.rows)])
        return text.getvalue()

    def to_json(self) -> str:
        """Format the rows as a JSON list of objects."""
        return json.dumps([row._asdict() for row in self.rows], indent=1) + "\n"

    def plot(self) -> Any:
        """Plot the T-depth, the T-count and the CX count of each tool on each circuit.

        Returns:
            A Matplotlib figure. This needs the ``plot`` extra.
        """
        from matplotlib.figure import Figure
        from matplotlib.ticker import NullFormatter, StrMethodFormatter

        circuits, tools = (
            list(dict.fromkeys(getattr(row, key) for row in self.rows)) for key in ("circuit", "tool")
        )
        figure = Figure(
            figsize=(11, min(150, 1.6 + 0.075 * len(circuits) * (len(tools) + 1.5))), layout="constrained"
        )
        panels = figure.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
        colours = _colours_of(tools)
        step = 0.85 / max(len(tools), 1)
        for axes, key, title in zip(panels, Row._fields[3:6], _HEADER[3:6]):
            for index, tool in enumerate(tools):
                rows = [row for row in self.rows if row.tool == tool]
                places = [circuits.index(row.circuit) + (index - (len(tools) - 1) / 2) * step for row in rows]
                values = [getattr(row, key) or 0 for row in rows]
                bars = axes.barh(
                    places,
                    values,
                    step,
                    color=colours[tool],
                    label=printable(tool).replace("$", r"\$"),
                )
                if key == "t_depth":
                    axes.bar_label(
                        bars,
                        ["no result" if row.error else row.t_depth for row in rows],
                        fontsize=5,
                        padding=2,
                    )
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
            axes.set(title=title, xlabel="lower is better (log scale)")
            _make_room_on_the_right(axes)
        panels[0].set_yticks(range(len(circuits)), list(map(printable, circuits)), parse_math=False)
        panels[0].set_ylim(max(len(circuits), 1) - 0.5, -0.5)
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=_LEGEND_COLUMNS,
            frameon=False,
        )
        return figure
