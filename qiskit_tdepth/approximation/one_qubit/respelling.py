"""Rewrite a Clifford+T sequence so that its Clifford gates multiply to those of the gates it replaces.

The optimizer pushes Clifford gates to the end of the circuit. With any other product, each sequence (*word*)
would raise the weight of the Paulis after it.
"""

from itertools import product

from ...algebra.gate_codes import SDG, TDG, H, S, T
from .words import Codes

#: T is S·T†, and T† is S†·T.
_OTHER_SPELLING = {T: bytes([TDG, S]), TDG: bytes([T, SDG])}
#: The spellings of so many T gates reach every Clifford, up to a Pauli.
_RESPELLED = 3


def _axes_after(codes: Codes, axes: str = "xyz") -> str:
    """Follow how the Clifford gates permute the axes."""
    for code in codes:
        if code == H:
            axes = axes[::-1]
        elif code in (S, SDG):
            axes = axes[1] + axes[0] + axes[2]
    return axes


def with_cliffords_of(word: Codes, replaced: Codes) -> Codes:
    """Return an equal word whose Cliffords permute the axes as those of some other gates do, if any."""
    places = [place for place, code in enumerate(word) if code in _OTHER_SPELLING][-_RESPELLED:]
    if not places:
        return word
    start, goal = _axes_after(word[: places[0]]), _axes_after(replaced)
    for choices in product((False, True), repeat=len(places)):
        changed = {place for place, choice in zip(places, choices) if choice}
        ending = b"".join(
            _OTHER_SPELLING[word[place]] if place in changed else word[place : place + 1]
            for place in range(places[0], len(word))
        )
        if _axes_after(ending, start) == goal:
            return word[: places[0]] + ending
    return word
