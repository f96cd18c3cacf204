"""Parse simple OpenQASM 3 statements by regular expressions, because the reference parser is slow.

A *plain* statement is a gate with numeric angles, a reset, a barrier or a measurement. A *run* is a sequence
of consecutive plain statements. Each run is replaced by one marker in the text that the reference parser
gets.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..arithmetic import angle_from

#: Stands in the text for a run, followed by its number.
MARKER = "qiskit_tdepth_run_"
_OPERAND = r"(?:\$\d{1,12}|[A-Za-z_]\w*+(?:\[\d{1,12}\])?)"
_OPERANDS = rf"{_OPERAND}(?:\s*,\s*{_OPERAND})*+"
_GATE = re.compile(rf"([A-Za-z_]\w*+)\s*(?:\(([^()]*)\)\s*)?({_OPERANDS})", re.ASCII)
_MEASURE = re.compile(
    rf"({_OPERAND})\s*=\s*measure\b\s*({_OPERAND})|measure\b\s*({_OPERAND})\s*->\s*({_OPERAND})", re.ASCII
)
KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        "qubit qreg bit creg int uint float angle bool complex duration stretch input output const let "
        "return gphase measure if else while for box def gate include end break continue extern array pragma "
        "in ctrl negctrl inv pow delay switch case default cal defcal true false void mutable readonly "
        "im nop sizeof durationof defcalgrammar OPENQASM",
    )
)
# In OpenQASM 3, integers divide to an integer and ^ is no power. A product needs its *.
_NOT_PLAIN = re.compile(r"\^|(?:^|[-,\s])\d+\s*(?:[*/]\s*-?\d+\s*)*/\s*-?\d+(?![\d.eE])|[\d.i]\s*(?:pi|π)")
_BEFORE_SET = re.compile(r"\bin\s*\Z")


class Plain(NamedTuple):
    """A gate, reset, barrier or measurement with numeric angles. An operand is a name and any index."""

    name: str
    angles: tuple[float, ...]
    operands: tuple[tuple[str, int | None], ...]


#: Each statement of a run, with its place in the text.
Run = list[tuple[int, Plain]]


def _operand(text: str) -> tuple[str, int | None]:
    label, _, index = text.strip().partition("[")
    return label, int(index[:-1]) if index else None


def _plain(statement: str) -> Plain | None:
    if found := _MEASURE.fullmatch(statement):
        return Plain("measure", (), (_operand(found[2] or found[3]), _operand(found[1] or found[4])))
    if not (found := _GATE.fullmatch(statement)) or found[1] in KEYWORDS or _NOT_PLAIN.search(found[2] or ""):
        return None
    angles = [angle_from(angle) for angle in found[2].split(",")] if found[2] else []
    numbers = tuple(angle for angle in angles if angle is not None)
    return (
        Plain(found[1], numbers, tuple(map(_operand, found[3].split(","))))
        if len(numbers) == len(angles)
        else None
    )


def _statements(text: str) -> Iterator[tuple[int, int, bool]]:
    """Yield the ends of each piece up to a semicolon or brace, and whether it may join a run.

    The piece after a set may not: in ``for int i in {0, 1} h q; x q;`` the loop takes only one statement.
    """
    start = 0
    in_set = after_set = False
    for found in re.finditer(r"[;{}]", text):
        yield start, found.end(), found[0] == ";" and not after_set
        after_set = in_set and found[0] == "}"
        in_set = found[0] == "{" and bool(_BEFORE_SET.search(text, start, found.start()))
        start = found.end()


def split_runs(text: str) -> tuple[str, list[Run]]:
    """Replace each run of plain statements by a marker, on the same lines."""
    pieces = list[str]()
    runs = list[Run]()
    known = dict[str, Plain | None]()
    in_run = False
    stop = 0
    for start, stop, may_join in _statements(text):
        piece = text[start:stop]
        plain = None
        if may_join:
            if (statement := piece[:-1].strip()) not in known:
                known[statement] = _plain(statement)
            plain = known[statement]
        if plain is None:
            pieces.append(piece)
        else:
            if not in_run:
                pieces.append(f" {MARKER}{len(runs)} q;")
                runs.append([])
            pieces.append("\n" * piece.count("\n"))
            runs[-1].append((stop - 1, plain))
        in_run = plain is not None
    return "".join([*pieces, text[stop:]]), runs
