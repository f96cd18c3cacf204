"""Replay the optimizer's steps from a certificate, and confirm each of them.

The circuit is held as a *run*, which is a sequence of Clifford gates and Pauli rotations. A step lists parts
whose product must equal the current run up to a Clifford. The checker confirms that by cancelling the parts
against the run. The step then replaces some of the parts by equivalent ones, which ``swaps.py`` confirms.
"""

from collections.abc import Collection, Sequence

import numpy as np

from . import kernels, swaps
from .narrowing import NarrowRun
from .record import ABOUT, CX, PAULI, WITNESS_NAME, Certificate, Run, Step, Swap, require
from .unknowns import Unknowns

#: What rounding may add to a distance.
ROUNDING = 1e-10


class Replay:
    """The steps of one certificate.

    Attributes:
        phase: What the circuit so far must be multiplied by, in units of π/8.
        error: A bound on its distance from the first circuit.
    """

    def __init__(
        self, certificate: Certificate, unknowns: Unknowns, width: int, clean: Collection[int]
    ) -> None:
        self.phase = 0.0
        self.error = 0.0
        self.width = width
        self._clean = set(clean)
        pairs = [
            (0, unknowns.tags[own]) if isinstance(own, tuple) else (unknowns.eighths(own), 0)
            for own in certificate.terms
        ]
        self._values = np.array([0.0, *(a for a, _ in pairs)])
        self._tags = np.array([0, *(tag for _, tag in pairs)])
        witnesses = [(k, pin) for k, pin in enumerate(certificate.pins) if pin.operation.name == WITNESS_NAME]
        self._witnesses = [unknowns.tags[k, *pin.wires, 2] for k, pin in witnesses]

    def noted(self, run: Run) -> Run:
        """No longer take a wire to be clean throughout once a run may change it."""
        if self._clean:
            codes = run.ops[:, 0]
            flips = np.bitwise_or.reduce(np.split(run.paulis, 2, axis=1)[0], axis=0)
            self._clean -= {
                *run.ops[(codes != PAULI) & (codes != ABOUT + 2), 1].tolist(),
                *run.ops[codes == CX, 2].tolist(),
            }
            self._clean -= set(
                np.flatnonzero(np.unpackbits(flips.view(np.uint8), bitorder="little")).tolist()
            )
        return run

    def _loaded(self, run: Run) -> Run:
        """Copy a record's run with its terms put in, and refuse one that the kernels could not take."""
        ops = np.array(run.ops, np.int64)
        paulis = np.array(run.paulis, np.uint64)
        terms = np.array(run.terms, np.int64)
        codes, wires, targets = ops.T
        signs = np.sign(terms) * (codes > ABOUT)
        numbers = abs(terms)
        angles = (np.array(run.angles, float) + signs * self._values[numbers]) * (codes > ABOUT)
        require(
            angles.shape == terms.shape == codes.shape and (abs(angles) < 1e6).all(),
            "a recorded angle is malformed or too large",
        )
        require(
            paulis.shape[1:] == (2 * (self.width // 64 + 1),),
            "a recorded Pauli does not fit the number of qubits",
        )
        require(
            not (paulis[:, [paulis.shape[1] // 2 - 1, -1]] >> np.uint64(self.width % 64)).any(),
            "a recorded Pauli does not fit the number of qubits",
        )
        known = (ops >= 0).all(axis=1) & ((codes <= CX) | (codes > ABOUT) & (codes <= PAULI))
        fits = (wires < np.where(codes == PAULI, len(paulis), self.width)) & (targets < max(self.width, 1))
        require(
            (known & fits & ((codes != CX) | (wires != targets))).all(),
            "a recorded gate is unknown or is on invalid qubits",
        )
        return self.noted(
            Run(np.ascontiguousarray(ops), angles, signs * self._tags[numbers], np.ascontiguousarray(paulis))
        )

    def _merged(self, run: Run) -> tuple[Run, bool]:
        """Return a run whose rotations must cancel as Cliffords alone, and whether those are a phase."""
        narrow = NarrowRun.of(run, self.width)
        size = np.count_nonzero(narrow.run.ops[:, 0] > ABOUT)
        rows, turns = kernels.identity(len(narrow.wires))
        out = Run.of(np.empty((size, rows.shape[1]), np.uint64), np.empty(size), np.empty(size, np.int64))
        left, error = kernels.merge_all(narrow.run, rows, turns, out, kernels.Scratch.of(int(size)))
        require(not left, "some rotations do not cancel between the circuits or their recorded steps")
        moving = out.paulis.any(axis=1)
        self.phase = self.phase - out.angles[~moving].sum()
        self.error += error
        cliffords = (
            narrow.widened(out.take(np.flatnonzero(moving & (out.angles != 0))[::-1])),
            run.take(run.ops[:, 0] < ABOUT),
        )
        is_phase = not turns[:-1].any() and (rows == kernels.identity(len(narrow.wires))[0])[:-1].all()
        return Run.joined(cliffords), is_phase

    def between(self, run: Run, other: Run) -> Run:
        """Return the Clifford that must follow ``other`` to make ``run``. Witnesses may be left out."""
        if self._witnesses:
            # A witness and its inverse would cancel, and so could be claimed anywhere.
            claimed = abs(other.terms[np.isin(abs(other.terms), self._witnesses)])
            require(len(np.unique(claimed)) == len(claimed), "a zero-state marker is repeated")
            run = run.take(~np.isin(abs(run.terms), np.setdiff1d(self._witnesses, abs(other.terms))))
        return self._merged(Run.joined([other.inverse(), run]))[0]

    def _swapped(self, old: Run, swap: Swap) -> Run:
        new = self._loaded(swap.new)
        if swap.reason == "words":
            phase, error = swaps.words(old, new, self.width)
        elif swap.reason == "stabilizers":
            require(
                self.error < ROUNDING or not self._witnesses,
                "angles were rounded or approximated before the qubits in the zero state were used",
            )
            is_witness = np.isin(abs(old.terms), self._witnesses)
            phase = swaps.stabilizers(old, new, is_witness, sorted(self._clean))
            error = 0
        else:
            phase = swaps.identity(old, new)
            error = 0
        self.phase = self.phase + phase
        self.error += error
        return new

    def follow(self, run: Run, steps: Sequence[Step]) -> tuple[Run, list[Run]]:
        """Return what some steps make of a run, and the Cliffords that must follow that."""
        tail = []
        for step in steps:
            parts = [self._loaded(part.old) for part in step]
            results = []
            tail.append(self.between(run, Run.joined(parts)))
            for part, (_, fate) in zip(parts, step):
                new, after = (
                    (self._swapped(part, fate), []) if isinstance(fate, Swap) else self.follow(part, fate)
                )
                results += [new, *after]
            run = Run.joined(results)
        return run, tail[::-1]

    def scalar(self, cliffords: Run) -> int | None:
        """Return the phase that some Cliffords multiply to, or None if they do more."""
        if not self._merged(cliffords)[1]:
            return None
        narrow = NarrowRun.of(cliffords, self.width)
        rows, turns = kernels.identity(len(narrow.wires))
        return int(2 * kernels.evolve(narrow.run, rows, turns, np.zeros((4, rows.shape[1]), np.uint64)))
