"""Construct comparators and Boolean oracles as networks of AND and XOR gates."""

import ast
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial, reduce
from operator import xor
from typing import Any

from qiskit.circuit import library

from ... import tuning
from .controls import multi_flip, multi_sign
from .logic import Logic, TooFewSparesError, Way
from .truth_tables import products_of

#: A sum of wires, in which −1 stands for the constant 1.
Form = frozenset[int]
FALSE, TRUE = Form(), Form([-1])
#: A sum of products.
_Terms = list[list[Form]]


def _independent(factors: Sequence[Form]) -> list[Form] | None:
    """Reduce a product to factors that each have a wire of their own as the highest, or None if it is 0."""
    kept: list[Form] = []
    for factor in factors:
        for other in kept:
            factor ^= other ^ TRUE if max(other) in factor else FALSE
        if factor == FALSE:
            return None
        if factor != TRUE:
            kept = [other ^ factor ^ TRUE if max(factor) in other else other for other in kept] + [factor]
    return kept


def _products(terms: _Terms) -> list[list[Form]]:
    return [factors for factors in map(_independent, terms) if factors is not None]


def _onto_wires(logic: Logic, factors: Sequence[Form]) -> list[int]:
    """Put each of some independent factors on its highest wire. Doing it again undoes it."""
    for factor in factors:
        for wire in sorted(factor)[:-1]:
            logic.flip(*([wire] if wire >= 0 else []), max(factor))
    return [max(factor) for factor in factors]


def _under(controls: Sequence[int], terms: _Terms) -> _Terms:
    return [[*(Form([wire]) for wire in controls), *term] for term in terms]


def _add_terms(logic: Logic, terms: _Terms, target: int) -> None:
    for factors in _products(terms):
        multi_flip(logic, _onto_wires(logic, factors), target)
        _onto_wires(logic, factors)


class _Network:
    """Computes values on clean wires, each once."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self._known = dict[frozenset[Form], Form]()

    def both(self, first: Form, second: Form) -> Form:
        """Return an AND."""
        factors = _independent([first, second])
        if factors is None or len(factors) < 2:
            return FALSE if factors is None else factors[0] if factors else TRUE
        if (key := frozenset(factors)) not in self._known:
            self._known[key] = Form([self.logic.conjunction(*_onto_wires(self.logic, factors))])
            _onto_wires(self.logic, factors)
        return self._known[key]

    def halves(self, factors: Sequence[Form]) -> list[Form]:
        """Join factors in a balanced tree until two are left."""
        left = list(factors)
        while len(left) > 2:
            left = [*left[2:], self.both(left[0], left[1])]
        return left

    def value(self, terms: _Terms, tidy: bool) -> Form:
        """Return a sum of products: with an AND for each pair of factors, or if ``tidy``, on one wire."""
        if tidy and sum(max(0, len(term) - 1) for term in terms) > 1:
            _add_terms(self.logic, terms, wire := self.logic.take())
            return Form([wire])
        return reduce(xor, (reduce(self.both, self.halves(term), TRUE) for term in terms), FALSE)


def _compare(
    gate: library.IntegerComparatorGate, controls: Sequence[int], size: int, chain: bool, logic: Logic
) -> None:
    """Find where x > bound, joining blocks of so many bits in a tree or a chain."""
    bits = target = gate.num_qubits - 1
    bound = math.ceil(gate.value) - 1
    network = _Network(logic)
    matches = [Form([wire] if bound >> wire & 1 else [wire, -1]) for wire in range(bits)]

    def exceeds(low: int, high: int) -> _Terms:
        if high - low <= size:
            return [[Form([k]), *matches[k + 1 : high]] for k in range(low, high) if not bound >> k & 1]
        middle = cut(low, high)
        lower = value(exceeds(low, middle), middle - low)
        return [
            [value(exceeds(middle, high), high - middle)],
            *([[equal(middle, high), lower]] if lower else []),
        ]

    def equal(low: int, high: int) -> Form:
        if (low, high) not in equalities:
            middle = cut(low, high)
            factors = matches[low:high] if high - low <= size else [equal(low, middle), equal(middle, high)]
            equalities[low, high] = value([factors], high - low)
        return equalities[low, high]

    def cut(low: int, high: int) -> int:
        blocks = -((low - high) // size)
        return low + size * (blocks - 1 if chain else (blocks + 1) // 2)

    def value(terms: _Terms, span: int) -> Form:
        return network.value(terms, tidy=1 < span <= size)

    equalities: dict[tuple[int, int], Form] = {}
    with logic.computing() as computed:
        terms = [[]] if bound < 0 else [] if bound >> bits else exceeds(0, bits)
        computed.done()
        _add_terms(logic, _under(controls, terms if gate.geq else [*terms, []]), target)


def comparator_ways(gate: library.IntegerComparatorGate, controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions, from one block to one for each bit."""
    bits = gate.num_qubits - 1
    compare = partial(_compare, gate, controls)
    for size in dict.fromkeys(-(-bits >> halvings) for halvings in range(bits.bit_length() + 1)):
        yield partial(compare, size, False)
    yield partial(compare, 1, True)


def _operands(node: ast.expr) -> tuple[type, list[ast.expr]]:
    """Return the kind of a Boolean operation, and all its operands however they are bracketed."""
    kinds = {ast.And: ast.BitAnd, ast.Or: ast.BitOr}
    if isinstance(node, ast.BoolOp):
        return kinds[type(node.op)], list(node.values)
    assert isinstance(node, ast.BinOp)
    found = []
    waiting = list[ast.expr]([node])
    while waiting:
        if isinstance(own := waiting.pop(), ast.BinOp) and type(own.op) is type(node.op):
            waiting += [own.right, own.left]
        else:
            found.append(own)
    return type(node.op), found


def _oracle(gate: Any, controls: Sequence[int], tidy: bool, logic: Logic) -> None:
    expression, network = gate.boolean_expression, _Network(logic)

    def terms_of(node: ast.expr) -> _Terms:
        if isinstance(node, ast.Name):
            return [[Form([expression.args.index(node.id)])]]
        if isinstance(node, ast.UnaryOp):
            return [*terms_of(node.operand), []]
        kind, operands = _operands(node)
        if kind is ast.BitXor:
            return [term for operand in operands for term in terms_of(operand)]
        negation = TRUE if kind is ast.BitOr else FALSE
        return [[value(terms_of(operand)) ^ negation for operand in operands]] + [[]] * len(negation)

    def value(terms: _Terms) -> Form:
        plain = network.value([term for term in terms if len(term) < 2], False)
        return plain ^ network.value([term for term in terms if len(term) > 1], tidy)

    with logic.computing() as computed:
        terms = _under(controls, terms_of(expression.expression_ast.body[0].value))
        computed.done()
        _apply_oracle(gate, terms, logic)


def _apply_oracle(gate: Any, terms: _Terms, logic: Logic) -> None:
    if isinstance(gate, library.BitFlipOracleGate):
        _add_terms(logic, terms, gate.num_qubits - 1)
    else:
        for factors in _products(terms):
            _sign(logic, factors)


def _frugal_oracle(gate: Any, controls: Sequence[int], most_for_table: int | None, logic: Logic) -> None:
    """Follow the expression with the fewest clean wires, and the truth table if there are fewer still."""
    with suppress(TooFewSparesError), logic.tentatively():
        _oracle(gate, controls, True, logic)
        return
    withheld = [] if most_for_table is None else logic.pool[most_for_table:]
    logic.pool = logic.pool[:most_for_table]
    _oracle_by_table(gate, controls, tuning.MOST_PRODUCTS, logic)
    logic.pool += withheld


def _oracle_by_table(gate: Any, controls: Sequence[int], most_products: int, logic: Logic) -> None:
    if (products := products_of(gate, most_products)) is None:
        raise TooFewSparesError
    terms = [[Form([wire] if value else [wire, -1]) for wire, value in product] for product in products]
    _apply_oracle(gate, _under(controls, terms), logic)


def _sign(logic: Logic, factors: list[Form]) -> None:
    if not factors:
        logic.phase += math.pi
        return
    multi_sign(logic, _onto_wires(logic, factors))
    _onto_wires(logic, factors)


def _conjunction_gate(gate: Any, controls: Sequence[int], logic: Logic) -> None:
    """An OR is the negated AND of the negated inputs."""
    is_or = isinstance(gate, library.OrGate)
    flags = gate.flags or [1] * gate.num_variable_qubits
    factors = [Form([wire, -1] if (flag < 0) != is_or else [wire]) for wire, flag in enumerate(flags) if flag]
    _add_terms(logic, _under(controls, [factors, []] if is_or else [factors]), gate.num_variable_qubits)


def oracle_ways(gate: Any, controls: Sequence[int]) -> Iterator[Way]:
    """Yield constructions that follow an oracle's expression, where the clean wires allow it."""
    if isinstance(gate, library.AndGate | library.OrGate):
        yield partial(_conjunction_gate, gate, controls)
    else:
        yield partial(_oracle, gate, controls, False)
        yield partial(_frugal_oracle, gate, controls, None)
        # A product needs only two clean wires, and a few more may not pay for the ANDs on them.
        yield partial(_frugal_oracle, gate, controls, 2)
        # A short truth table stays on offer however many clean wires there are, since it may be the best.
        literals = sum(
            isinstance(node, ast.Name) for node in ast.walk(gate.boolean_expression.expression_ast)
        )
        yield partial(_oracle_by_table, gate, controls, literals)
