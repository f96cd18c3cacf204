"""What final measurements hide is no difference."""

import pytest
from qiskit import QuantumCircuit

from qiskit_tdepth import check_equivalence


def test_an_outcome_that_a_final_measurement_overwrites_is_hidden():
    once, twice = QuantumCircuit(1, 1), QuantumCircuit(1, 1)
    once.measure(0, 0)
    twice.measure([0, 0], [0, 0])
    assert check_equivalence(once, twice) == check_equivalence(twice, once) == "equal up to phase"


@pytest.mark.parametrize(("bit", "verdict"), [(0, "equal up to phase"), (1, "different")])
def test_a_flipped_outcome_counts_only_if_it_lasts(bit, verdict):
    plain, flipped = QuantumCircuit(2, 2), QuantumCircuit(2, 2)
    plain.measure([0, 1], [0, bit])
    flipped.x(0)
    flipped.measure(0, 0)
    flipped.x(0)
    flipped.measure(1, bit)
    assert check_equivalence(plain, flipped) == verdict


def test_an_overwritten_measurement_still_disturbs_its_qubit():
    plain, disturbed = QuantumCircuit(2, 1), QuantumCircuit(2, 1)
    plain.measure(1, 0)
    disturbed.measure([0, 1], [0, 0])
    assert check_equivalence(plain, disturbed) == "different"


def test_a_phase_before_wide_measurements_is_not_called_different():
    plain = QuantumCircuit(30)
    plain.h(range(30))
    turned = plain.copy()
    turned.t(0)
    plain.measure_all()
    turned.measure_all()
    assert check_equivalence(plain, turned) != "different"
