"""What step control and theory need to know of a time scheme."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from spatialeco.numerics import Array


@dataclass(frozen=True, kw_only=True)
class Scheme(ABC):
    """A rule for one step of du/dt = F(t, u)."""

    implicit_diffusion: ClassVar[bool] = False  # for coefficients that depend on position alone
    order: int
    stability: float  # the largest step times decay rate at which explicit terms stay stable

    @property
    @abstractmethod
    def times(self) -> tuple[float, ...]:
        """When each stage evaluates F, as a share of the step."""

    @abstractmethod
    def increment(self, whole: Array, diffusion: Array) -> Array:
        """The amplification matrix of one step of du/dt = L u, minus the identity.

        `whole` is L times the step, and `diffusion` is the part of it that is plain diffusion.
        Both are stacks of matrices (..., i, j), which may be complex. The identity is never added
        and taken away again, so a small step keeps its digits.
        """
