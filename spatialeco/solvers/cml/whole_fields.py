"""What a row of the loop cannot work out by itself: wide dispersal, and convolutions in formulas.

These are computed for the whole lattice before a pass, which reads them as it reads maps.
"""

from collections.abc import Iterator, Mapping, Sequence

from spatialeco import formula
from spatialeco.domain.dispersal import AnyLanding, Landing
from spatialeco.formula import Node
from spatialeco.formula.draws import unmasked
from spatialeco.model import Model
from spatialeco.model.convolutions import Convolutions
from spatialeco.model.delays import delays_in
from spatialeco.numerics import Array
from spatialeco.solvers.cml.history import History
from spatialeco.spec.kinds.cml import CmlSpec

_FIELDS_OF_A_KERNEL = 24  # at most, for the weights, transforms and padded copies of a wide one


def arrivals(population: str) -> Node:
    """The name of the field of those who arrive by a wide kernel."""
    return formula.name(f"{population}@arrivals")


class WholeFields:
    """Each field comes with the name under which the loop knows it."""

    def __init__(
        self, model: Model[CmlSpec], landings: Sequence[AnyLanding], history: History
    ) -> None:
        self._model, self._history = model, history
        pairs = zip(model.equations, landings, strict=False)
        self._wide = {  # the driver disperses those of a network
            each.name: way for each, way in pairs if way.wide and isinstance(way, Landing)
        }
        trees = [unmasked(each.local) for each in model.equations]
        self.convolutions = Convolutions(model, trees)
        self._delays = delays_in(self.convolutions.arguments, model.constants)

    def __len__(self) -> int:
        return len(self._wide) + len(self.convolutions.names)

    def memory(self) -> int:
        """About how many bytes they need."""
        kernels = len({*self._wide.values(), *(node.args[1] for node in self.convolutions.names)})
        return 8 * self._model.domain.cells * (2 * len(self) + _FIELDS_OF_A_KERNEL * kernels)

    def for_dispersal(self, fields: Mapping[str, Array]) -> Iterator[tuple[Node, Array]]:
        """From the densities that are about to disperse."""
        for label, landing in self._wide.items():
            yield arrivals(label), landing.convolution(fields[label])

    def for_growth(
        self, fields: Mapping[str, Array], generation: int, changed: Mapping[str, Array]
    ) -> Iterator[tuple[Node, Array]]:
        """From the densities that are about to grow, and the maps that have `changed`."""
        if not self.convolutions:
            return
        known = {**self._model.constants, **self._model.domain.places(), **changed, **fields}
        past = {
            node: self._history.seen(generation, delay) if delay.lag else fields[delay.population]
            for node, delay in self._delays.items()
        }
        for label, field in self.convolutions.values(known | {"t": generation}, past).items():
            yield formula.name(label), field
