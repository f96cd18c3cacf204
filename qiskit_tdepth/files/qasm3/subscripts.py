"""Evaluate indices, slices and concatenations of OpenQASM 3 registers, arrays and integers."""

from collections.abc import Sequence
from typing import Any

from .symbols import Bits, Qubits


def _entry(entries: Sequence[Any], place: int) -> Any:
    if not -len(entries) <= place < len(entries):
        raise ValueError("index out of range")
    return entries[place]


def element(value: Any, place: int) -> Any:
    """Return a wire of a register, an entry of an array, or a bit of an integer."""
    if isinstance(value, Qubits) and value.is_array:
        return Qubits((_entry(value.wires, place),), False)
    if isinstance(value, Bits) and value.is_array:
        return Bits((_entry(value.wires, place),), False, value.is_writable)
    if isinstance(value, list):
        return _entry(value, place)
    if isinstance(value, int) and place >= 0:
        return bool(value >> place & 1)
    raise ValueError("this value cannot be indexed, or the index is not valid for it")


def _distinct(value: Any) -> Any:
    if len(set(value.wires)) < len(value.wires):
        raise ValueError("a register names the same wire twice")
    return value


def selected(register: Qubits | Bits, places: Sequence[int]) -> Qubits | Bits:
    """Return some wires of a register, given by a set or by a range whose ends count from the start."""
    if isinstance(places, range) and places and min(places[0], places[-1]) < 0:
        raise ValueError("index out of range")
    return _distinct(register._replace(wires=tuple(_entry(register.wires, place) for place in places)))


def joined(left: Any, right: Any) -> Qubits | Bits:
    """Apply ``++``."""
    if isinstance(left, Qubits) and isinstance(right, Qubits):
        return _distinct(Qubits(left.wires + right.wires, True))
    if isinstance(left, Bits) and isinstance(right, Bits):
        return _distinct(Bits(left.wires + right.wires, True, left.is_writable and right.is_writable))
    raise ValueError("only qubits can be joined to qubits, and bits to bits")
