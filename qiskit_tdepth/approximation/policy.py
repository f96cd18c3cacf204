"""Record whether rotations by arbitrary angles are kept, layered or approximated, and to what error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import Enum, auto

from .. import tuning
from ..errors import OptionError, check_number


def check_error(error: float | None) -> None:
    """Refuse an error that is no number, or that doubles cannot deliver."""
    check_number("error", error, 0)
    if error is not None and math.isinf(error):
        raise OptionError("error must be finite")
    if error and error < tuning.SMALLEST_ERROR:
        raise OptionError(
            f"error={error:g} is less than double precision can deliver; "
            f"ask for at least {tuning.SMALLEST_ERROR:g}, or for 0 to keep the angles exact"
        )


class Treatment(Enum):
    """What becomes of a gate with an arbitrary angle."""

    #: It stays as it is, where it is.
    PINNED = auto()
    #: Its rotations are merged and layered, and come out as ``rz`` gates.
    LAYERED = auto()
    #: As ``LAYERED``, but a later transpiler stage will approximate the rotations within the total error.
    LAYERED_FOR_A_LATER_STAGE = auto()
    #: Its rotations become Clifford+T gates, and all of them share the total error.
    WITHIN_TOTAL_ERROR = auto()
    #: Each of its rotations becomes Clifford+T gates within the precision, as in Qiskit.
    EACH_TO_PRECISION = auto()


@dataclass(frozen=True)
class AnglePolicy:
    """The treatment of arbitrary angles, with the errors that it may make.

    Attributes:
        treatment: What becomes of the angles.
        total_error: The error that all rotations share, or None for a treatment that has no total.
        precision: The error of each rotation, by which its T gates are estimated if there is no total.
        fallback: Whether a rotation may use a clean qubit and a measurement.
        mixed: Whether a rotation may be drawn at random.
    """

    treatment: Treatment = Treatment.PINNED
    total_error: float | None = None
    precision: float = tuning.QISKIT_PRECISION
    fallback: bool = False
    mixed: bool = False

    @classmethod
    def of(cls, error: float | None, fallback: bool = False, mixed: bool = False) -> AnglePolicy:
        """Read the user's options.

        Raises:
            OptionError: The error is out of range, or it is not above 0 although it has to be.
        """
        check_error(error)
        if error:
            return cls(Treatment.WITHIN_TOTAL_ERROR, error, fallback=fallback, mixed=mixed)
        if fallback or mixed:
            raise OptionError(f"{'a mixture' if mixed else 'fallback'} needs an error above 0")
        return cls(Treatment.PINNED if error is None else Treatment.LAYERED)

    @property
    def pins(self) -> bool:
        """Whether gates with arbitrary angles stay as they are."""
        return self.treatment is Treatment.PINNED

    @property
    def budget(self) -> float | None:
        """The total error that may be spent now, or None if no total is spent now."""
        return self.total_error if self.treatment is Treatment.WITHIN_TOTAL_ERROR else None

    @property
    def writes_words(self) -> bool:
        """Whether the result has Clifford+T gates in the place of the angles."""
        return self.treatment in (Treatment.WITHIN_TOTAL_ERROR, Treatment.EACH_TO_PRECISION)

    @property
    def needs_plan(self) -> bool:
        """Whether a plan of fallback or mixed rotations replaces the angles, instead of plain words."""
        return self.fallback or self.mixed

    def with_budget(self, error: float | None) -> AnglePolicy:
        """Spend this error instead of the budget. With no error to spend, the angles are only layered."""
        if self.budget is None:
            return self
        if not error:
            return AnglePolicy(Treatment.LAYERED, precision=self.precision)
        return replace(self, total_error=error)

    def with_plain_words(self) -> AnglePolicy:
        """Use neither fallback nor mixing."""
        return replace(self, fallback=False, mixed=False)
