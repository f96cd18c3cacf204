"""Arithmetic on OpenQASM 3's angles wraps around after every operator."""

from math import pi

import numpy as np
import pytest
from qiskit.circuit.library import CRZGate
from qiskit.quantum_info import Operator

from qiskit_tdepth.errors import CircuitFileError
from qiskit_tdepth.files.reading import parse_circuit

HEAD = """OPENQASM 3.0; include "stdgates.inc"; qubit[2] q;
angle a = 3*pi/2; const angle[2] b = 3*pi/2; angle[4] c = pi/8; array[angle[4], 1] r = {pi};
input angle free; input float real;
def same(angle own) -> angle { return own; }
"""


def read(text):
    return parse_circuit((HEAD + text).encode(), "x")[0]


@pytest.mark.parametrize(
    ("text", "eighths"),
    [
        *[("a + a", 8), ("-a", 4), ("2 * a", 8), ("a * 3", 4), ("(a + a) / 2", 4), ("a + pi", 4)],
        *[("c - b", 5), ("b / 2", 4), ("b / c * pi / 8", 12), ("r[0] + r[0]", 0), ("same(a) + same(a)", 8)],
        *[("angle(pi) + a", 4), ("float(a) + float(a)", 24), ("3 * angle(2*pi/3)", 0)],
    ],
)
def test_an_expression_of_angles(text, eighths):
    assert Operator(read(f"crz({text}) q[0], q[1];")) == Operator(CRZGate(eighths * pi / 8))


@pytest.mark.parametrize("product", ["k * a", "a * k"])
def test_a_multiple_by_a_loops_index(product):
    circuit = read(f"for int k in [1:3] crz({product}) q[0], q[1];")
    assert [step.params[0] for step in circuit.data] == pytest.approx([3 * pi / 2, pi, pi / 2])


def test_conditions_on_angles():
    circuit = read("if (a + a == pi) x q[0]; if (a + a > a) y q[0]; a += a; if (a == b + b) z q[0];")
    assert [step.name for step in circuit.data] == ["x", "z"]


def test_an_input_angle_may_be_passed_on_and_divided():
    circuit = read("crz(same(free) / 2) q[0], q[1]; crz(2 * float(free)) q[0], q[1];")
    assert Operator(circuit.assign_parameters([4])) == Operator(CRZGate(10))


@pytest.mark.parametrize(
    "text",
    ["a * 0.5", "a * a", "b << 1", "int(a)"],
)
def test_what_cannot_wrap_around_is_refused(text):
    with pytest.raises(CircuitFileError, match="angle"):
        read(f"crz({text}) q[0], q[1];")


def test_an_input_angle_is_a_real_parameter_as_in_qiskit():
    circuit = read("crz(-free) q[0], q[1]; crz(2.5 * free + a) q[0], q[1];").assign_parameters([4.0])
    assert [step.params[0] for step in circuit.data] == pytest.approx([-4, 10 + 1.5 * np.pi])
