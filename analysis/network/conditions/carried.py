"""Numbers that keep their derivatives, so that a condition's coefficients come with its misclosure."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trunnion.readings.angles import wrap_signed


@dataclass(frozen=True, eq=False)
class Carried:
    """A real or complex value, and its derivative by each observation."""

    value: complex
    gradient: NDArray[Any]

    @classmethod
    def constant(cls, value: complex) -> "Carried":
        return cls(value, np.zeros(1))

    def __add__(self, other: "Carried | complex") -> "Carried":
        if isinstance(other, Carried):
            return Carried(self.value + other.value, self.gradient + other.gradient)
        return Carried(self.value + other, self.gradient)

    def __sub__(self, other: "Carried | complex") -> "Carried":
        return self + other * -1.0

    def __mul__(self, factor: complex) -> "Carried":
        return Carried(self.value * factor, self.gradient * factor)

    @property
    def real(self) -> "Carried":
        return Carried(self.value.real, self.gradient.real)

    @property
    def imag(self) -> "Carried":
        return Carried(self.value.imag, self.gradient.imag)

    def exp(self) -> "Carried":
        value = cmath.exp(self.value)
        return Carried(value, self.gradient * value)

    def log(self) -> "Carried":
        return Carried(cmath.log(self.value), self.gradient / self.value)

    def log_sine(self) -> "Carried":
        """ln |sin| of a real angle."""
        angle = self.value.real
        return Carried(math.log(abs(math.sin(angle))), self.gradient / math.tan(angle))

    def wrapped(self) -> "Carried":
        """A real angle, brought within half a turn of zero."""
        return Carried(wrap_signed(self.value.real), self.gradient)
