"""Write Toffoli gates as AND gates whose uncomputation is free, because it is done by measurement.

When the product of a Toffoli gate occurs again, it is computed once on a clean wire, each occurrence becomes
a CX gate, and the wire is erased after the last (Gidney, arXiv:1709.06648). A product that occurs only once
takes four T gates in the same way (Jones, arXiv:1212.5069).
"""

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

from ...conversion.markers import AND, UNAND
from ..constructions.logic import Logic
from .flips import Flip, is_linear
from .forms import ONE, WireValues


class Occurrence(NamedTuple):
    """What a Toffoli gate computes.

    Attributes:
        node: The node of its product, which is equal for products that differ by linear terms. It is 0 if the
            product itself is linear.
        controls: The forms of its two controls.
        product: The form of its product.
        target: The form of its target, before the gate.
    """

    node: int
    controls: tuple[int, int]
    product: int
    target: int


def occurrences(flips: Sequence[Flip], width: int, zeros: Collection[int]) -> dict[int, Occurrence]:
    """Describe each gate with two controls, by its position."""
    values = WireValues(width, zeros)
    found = {}
    for position, flip in enumerate(flips):
        if len(flip) == 3:
            left, right, target = (values.forms[wire] for wire in flip)
            node, rest = values.products.split(left, right)
            found[position] = Occurrence(node, (left, right), node ^ rest, target)
        values.apply([flip])
    return found


def partners(found: dict[int, Occurrence]) -> dict[int, int]:
    """Pair each product's first occurrence with its second, its third with its fourth, and so on."""
    waiting: dict[int, int] = {}
    pairs = {}
    for position, occurrence in found.items():
        if occurrence.node in waiting:
            pairs[waiting.pop(occurrence.node)] = position
        elif occurrence.node:
            waiting[occurrence.node] = position
    return pairs


def _next_occurrences(found: dict[int, Occurrence]) -> dict[int, int]:
    latest: dict[int, int] = {}
    following = {}
    for position, occurrence in found.items():
        if occurrence.node in latest:
            following[latest[occurrence.node]] = position
        latest[occurrence.node] = position
    return following


def _add_linear(logic: Logic, form: int, flip: Flip, occurrence: Occurrence, target: int) -> None:
    """Add a form that is a sum of a Toffoli gate's controls and the constant."""
    left, right = occurrence.controls
    for uses_left, uses_right, negates in product((0, 1), repeat=3):
        if uses_left * left ^ uses_right * right ^ negates * ONE == form:
            break
    if uses_left:
        logic.flip(flip[0], target)
    if uses_right:
        logic.flip(flip[1], target)
    if negates:
        logic.flip(target)


def _many_controls(logic: Logic, flip: Flip) -> None:
    """Write a gate with three or more controls by a tree of AND gates."""
    *controls, target = flip
    with logic.computing() as tree:
        while len(controls) > 2:
            joined = [logic.conjunction(left, right) for left, right in zip(controls[::2], controls[1::2])]
            controls = [*joined, *controls[2 * len(joined) :]]
        tree.done()
        logic.toffoli(controls[0], controls[1], target)


def write_in_pairs(
    flips: Sequence[Flip], zeros: Collection[int], holds_to_the_last: bool, logic: Logic
) -> None:
    """Write some flips, with as many products held on clean wires as there is room for.

    Args:
        flips: The flips.
        zeros: The wires that start in |0⟩.
        holds_to_the_last: Whether a product is held until its last occurrence, and not only until its
            partner.
        logic: Receives the gates.
    """
    found = occurrences(flips, logic.own, zeros)
    held_until = _next_occurrences(found) if holds_to_the_last else partners(found)
    ranks = {position: rank for rank, position in enumerate(found)}
    #: The wire that holds each node, and the form on that wire.
    held: dict[int, tuple[int, int]] = {}
    for position, flip in enumerate(flips):
        if is_linear(flip):
            logic.flip(*flip)
            continue
        if position not in found:
            _many_controls(logic, flip)
            continue
        occurrence = found[position]
        left, right, target = flip
        # The last clean wire is left to the Toffoli gates that come before the partner.
        is_adjacent = position in held_until and ranks[held_until[position]] == ranks[position] + 1
        holds = position in held_until and len(logic.pool) + (occurrence.node in held) > (not is_adjacent)
        if not occurrence.node:
            _add_linear(logic, occurrence.product, flip, occurrence, target)
        elif occurrence.node in held:
            wire, form = held.pop(occurrence.node)
            _add_linear(logic, form ^ occurrence.product, flip, occurrence, wire)
            logic.flip(wire, target)
            if holds:
                held[occurrence.node] = wire, occurrence.product
            else:
                logic.erase(left, right, wire)
        elif not occurrence.target:
            logic.add(AND, *flip)
        elif occurrence.target == occurrence.product:
            logic.add(UNAND, *flip)
        elif holds:
            held[occurrence.node] = (wire := logic.conjunction(left, right)), occurrence.product
            logic.flip(wire, target)
        else:
            logic.toffoli(left, right, target)
