"""Define the scopes of an OpenQASM 3 program, and the qubits, bits and variables that its names stand for."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qiskit.circuit import Clbit, Parameter
from qiskit.circuit.classical import expr, types


class Qubits(NamedTuple):
    """Qubits by their numbers: an array, or else a single one."""

    wires: tuple[int, ...]
    is_array: bool


class Bits(NamedTuple):
    """Classical bits: an array, or else a single one. A subroutine's arguments are not writable."""

    wires: tuple[Clbit, ...]
    is_array: bool
    is_writable: bool = True


class Kind(NamedTuple):
    """A classical type, such as ``uint[8]``. The size of an array is its length."""

    name: str
    size: int | None = None
    element: "Kind | None" = None

    def at_run_time(self) -> types.Type | None:
        """Return Qiskit's type, if it has one. It has no signed integers, angles or arrays."""
        if self.name in ("uint", "bit") and self.size:
            return types.Uint(self.size)
        plain = {"bool": types.Bool(), "bit": types.Bool(), "uint": types.Uint(64)}
        return (plain | {"float": types.Float(), "duration": types.Duration()}).get(self.name)


@dataclass
class Known:
    """A constant, or a variable whose value is followed while the program is read.

    Attributes:
        value: None until one is assigned.
        depth: How many constructs enclose the declaration.
        declaration: The statement that declares a variable; None for an argument or a loop's index.
    """

    value: Any
    kind: Kind
    depth: int = 0
    declaration: Any = None
    is_constant: bool = False
    is_index: bool = False


@dataclass
class Free:
    """An input, or the index of a loop that is kept. It is a parameter in angles, and else a variable.

    Qiskit cannot tie a parameter to a variable, so one name can only be used in one of the two ways.
    """

    name: str
    kind: Kind
    loop: Any = None
    parameter: Parameter | None = None
    variable: expr.Var | None = None


class MustUnroll(Exception):
    """A loop cannot be left for run time, and must be read again pass by pass."""

    def __init__(self, loop: Any) -> None:
        self.loop = loop


class MustRedeclare(Exception):
    """The program must be read again, with a variable followed while reading or else left for run time."""

    def __init__(self, declaration: Any, at_run_time: bool) -> None:
        self.declaration = declaration
        self.at_run_time = at_run_time


def _is_seen_in_routines(symbol: Any) -> bool:
    return isinstance(symbol, Free | Qubits) or (isinstance(symbol, Known) and symbol.is_constant)


@dataclass
class Scope:
    """The names of one block.

    Attributes:
        routine: "gate" or "subroutine" for the body of one, which sees no global variable.
        plain_calls: The size and the steps of each plain statement that has been read here.
    """

    parent: "Scope | None" = None
    routine: str | None = None
    symbols: dict[str, Any] = field(default_factory=dict)
    plain_calls: dict[Any, Any] = field(default_factory=dict)

    def declare(self, name: str, symbol: Any) -> None:
        """Add a name."""
        if name in self.symbols:
            raise ValueError(f"{name!r} is already defined")
        self.symbols[name] = symbol
        self.plain_calls.clear()

    def find(self, name: str) -> Any:
        """Return what a name stands for, or None."""
        scope: Scope | None = self
        routine = None
        while scope is not None:
            if (symbol := scope.symbols.get(name)) is not None:
                if routine and (
                    not _is_seen_in_routines(symbol) or (routine == "gate" and not isinstance(symbol, Known))
                ):
                    raise ValueError(f"{name!r} is not visible inside a {routine}; pass it as an argument")
                return symbol
            routine = routine or scope.routine
            scope = scope.parent
        return None
