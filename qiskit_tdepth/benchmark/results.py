"""The rows of a comparison, as a table, CSV, JSON and a plot."""

import csv
import io
import json
from dataclasses import dataclass, field
from statistics import geometric_mean
from typing import Any, NamedTuple

from ..support.tables import html_table, printable, text_table

_HEADER = ("circuit", "qubits", "tool", "T-depth", "T-count", "CX", "seconds", "equivalence")
_COLOURS = ("#868E96", "#D9480F", "#A5D8FF", "#4DABF7", "#1864AB", "#2F9E44", "#9C36B5", "#F2B705", "#0C8599")


class Row(NamedTuple):
    """One tool's result on one circuit. The tool ``"input"`` is the circuit that all were given.

    If the tool failed or timed out, ``error`` says so and the figures are None.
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


@dataclass
class Results:
    """The finished rows of a comparison, and whether it was interrupted before the rest."""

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
        """Return each tool's geometric mean of a figure over the input's, and how many circuits it covers.

        A figure of 0 counts as 1. Failed rows and results found to be different are left out.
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
        """Tabulate :meth:`relative` for the three figures."""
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
        """Return a Matplotlib figure of T-depth, T-count and CX for each circuit and tool."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import NullFormatter, StrMethodFormatter

        circuits, tools = (
            list(dict.fromkeys(getattr(row, key) for row in self.rows)) for key in ("circuit", "tool")
        )
        figure = Figure(
            figsize=(11, min(150, 1.6 + 0.075 * len(circuits) * (len(tools) + 1.5))), layout="constrained"
        )
        panels = figure.subplots(1, 3, sharey=True, width_ratios=(2, 1, 1))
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
                    color=_COLOURS[index % len(_COLOURS)],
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
            axes.set(title=title, xlabel="lower is better (log scale)", xlim=(0, 1.5 * axes.get_xlim()[1]))
        panels[0].set_yticks(range(len(circuits)), list(map(printable, circuits)), parse_math=False)
        panels[0].set_ylim(max(len(circuits), 1) - 0.5, -0.5)
        figure.legend(
            *panels[0].get_legend_handles_labels(),
            loc="outside upper center",
            ncols=len(_COLOURS),
            frameon=False,
        )
        return figure
