"""The spec of a model that can be run forward in time."""

from __future__ import annotations

from collections.abc import Mapping
from types import EllipsisType
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field

from spatialeco import formula
from spatialeco.numerics import Array, Flags
from spatialeco.spec.analysis import Analysis, DensityAnalysis
from spatialeco.spec.chance import left_out_by_theory, redrawn_noise
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.files import GridFile
from spatialeco.spec.landscape import LIKE
from spatialeco.spec.map_checks import check_contents, check_entries, tested_for_equality
from spatialeco.spec.maps import CODES, Reading, Role, classed, without_gaps
from spatialeco.spec.model import Community, DensityRules, Population
from spatialeco.spec.network_checks import check_network
from spatialeco.spec.noise import check_noise, noise_warnings, root_of, series_of
from spatialeco.spec.patches import Outline, is_network
from spatialeco.spec.record import Record, RunSize, resolve_record
from spatialeco.spec.releases import check_releases, release_warnings
from spatialeco.spec.space import AXES, SIDES, Space
from spatialeco.spec.spec import Spec
from spatialeco.spec.start import Start, Time
from spatialeco.spec.values import Expression

# Under /observations: when each population died out, or NaN. No user's name can hold a dash.
ABSENT_SINCE = "absent-since"
MAX_CHANGES = 10**9  # of one map in a run


def _is_factor(label: str, tree: formula.Node) -> bool:
    """As n is of r*n*(1 - n)."""
    factors = {"*": tree.args, "/": tree.args[:1]}.get(tree.op, ())
    return any(part.name == label or _is_factor(label, part) for part in factors)


def _mentions_time(item: object) -> bool:
    if isinstance(item, Expression):
        return "t" in formula.names(item.tree)
    if isinstance(item, BaseModel | Mapping):
        item = list(dict(item).values())
    return isinstance(item, list | tuple) and any(map(_mentions_time, item))


class SimulationSpec(Spec):
    """What the kinds with species, a space and a start share."""

    model: Community[Any]
    space: Space | None = Field(None, description="Without it the model is well mixed.")
    start: Start = Field({})  # type: ignore[assignment]
    time: Time | None = Field(None, description="Without it nothing is simulated.")
    record: Record | None = None
    analysis: Analysis = Field({})  # type: ignore[assignment]

    @classmethod
    def nested(cls, written: object, context: object) -> Self:
        """On a network, a point that has no brackets is the name of a patch."""
        assert isinstance(written, dict) and isinstance(context, dict)
        return super().nested(written, context | {"network": is_network(written.get("space"))})

    # ---- What a kind overrides ----

    @property
    def discrete(self) -> bool:
        """Whether time passes in whole generations."""
        return False

    @property
    def counted(self) -> bool:
        """Whether fields hold whole individuals, and so carry demographic noise."""
        return False

    @property
    def cell_bytes(self) -> int:
        """The size of one stored value of a field."""
        return 8

    @property
    def makes_waves(self) -> bool:
        """Whether waves are likely enough to record a window for them by default."""
        return not self.analysis.spread and not (self.space and (self.space.like or self.network))

    @property
    def step(self) -> float | None:
        """The time step, if the spec fixes one."""
        return 1.0 if self.discrete else None

    @property
    def needs_theory(self) -> bool:
        """Whether theory supplies the start or the speed of the frame."""
        return False

    def dispersal_of(self, population: Population[Any]) -> Dispersal | None:
        """Where a population's moves land, or None if it has no kernel."""
        return None

    @property
    def rare_until(self) -> float | None:
        """Until when later types are also grown from rarity, if they are."""
        if self.time and isinstance(self.analysis, DensityAnalysis) and self.analysis.invasion:
            return float(self.analysis.invasion.length or self.time.end)
        return None

    # ---- The grid ----

    @property
    def simulates(self) -> bool:
        """True if it has a `time`."""
        return self.time is not None

    @property
    def network(self) -> Outline | None:
        """What its tables of patches and links hold, if its space is a network."""
        return self.space.network if self.space else None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field: (), (x), (y, x) or (patch)."""
        return self.space.shape if self.space else ()

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates: none, x, or x and y."""
        return self.network.axes if self.network else AXES[: len(self.shape)]

    @property
    def maps(self) -> list[str]:
        """The names of the maps: from files of their own, columns of `space.patches`, or noise."""
        columns = self.network.maps if self.network else ()
        return [*self.model.maps, *columns, *(self.model.noise or ())]

    @property
    def places(self) -> list[str]:
        """The names that vary over space: coordinates and maps."""
        return [*self.axes, *self.maps]

    @property
    def changing(self) -> list[str]:
        """Those of `places` that also change with time."""
        return [key for key, entry in self.model.maps.items() if entry.times] + redrawn_noise(self)

    def map_values(
        self, key: str, rows: slice | EllipsisType = ..., time: float | None = None
    ) -> Array:
        """A map's values, in 2D for some rows only. One that changes: at `time`, or the start."""
        if self.network and key in self.network.maps:
            return self.grids[key]
        if noise := (self.model.noise or {}).get(key):
            draw = noise.draw_at(-self.start.spin_up if time is None else time)
            if (drawn := (key, draw, self.seed, self.shape)) not in self._map_values:
                self._map_values[drawn] = series_of(self, key)[draw].reshape(self.shape).copy()
            return self._map_values[drawn][rows]
        entry, grid = self.files()[key][0], self.grids[key]
        if entry.classes or (self.space and self.space.like):
            made = key, entry.missing, *(entry.classes or {}).items()
            if made not in self._map_values:
                self._map_values[made] = without_gaps(classed(entry, grid))
            grid = self._map_values[made]
        if times := entry.times:
            grid = grid[times.band_at(-self.start.spin_up if time is None else time, len(grid))]
        return grid[rows]

    def place_values(self, rows: slice | EllipsisType = ...) -> dict[str, Array]:
        """Each of `places` at the start, broadcastable to `shape`; in 2D, for some rows only."""
        values = {key: self.map_values(key, rows) for key in self.maps}
        if self.space is None:
            return values
        if self.network:
            return values | {axis: self.grids[axis] for axis in self.axes}
        if len(self.shape) == 1:
            return values | {"x": self.space.centres(0)}
        coordinates = {"x": self.space.centres(0)[None], "y": self.space.centres(1)[rows][:, None]}
        return values | coordinates

    @property
    def has_gaps(self) -> bool:
        """Whether the map of `space.like` lacks data in some cells, which are then no habitat."""
        return LIKE in self.grids and not self.grids[LIKE].all()

    def habitat(self) -> Flags | None:
        """Which cells can hold life, or None if all can."""
        mapped = self.grids[LIKE] != 0 if self.has_gaps else None
        if self.space is None or self.space.habitat is None:
            return mapped
        tree = self.model.expand(self.space.habitat.where)
        values = formula.evaluate(tree, self.model.constants() | self.place_values())
        values = values if mapped is None else np.where(mapped, values, 0)
        if not np.isfinite(values).all():
            raise Mistake("space.habitat", "the formula is undefined in some cells")
        if not np.any(values):
            raise Mistake("space.habitat", "no cell is habitat")
        return np.broadcast_to(values != 0, self.shape).copy()

    def files(self) -> dict[str, tuple[GridFile, KeyPath]]:
        """With the files of the start."""
        return super().files() | {
            f"start.{key}": (density, ("start", "densities", key))
            for key, density in self.start.densities.items()
            if isinstance(density, GridFile)
        }

    def readings(self) -> dict[str, Reading]:
        """Each file on this grid, and the cells in which the map of `space.like` has data."""
        place = self.space.georeference if self.space else None
        codes = tested_for_equality(self) if place else set()
        readings = {}
        for key, (entry, path) in self.files().items():
            role: Role = "codes" if key in codes else "map" if key in self.model.maps else "start"
            readings[key] = Reading(entry, path, self.shape, place, role)
        if self.space and self.space.like:
            entry, path = self.space.source(self.model.maps), ("space", "like")
            if isinstance(self.space.like, str):  # its values may be filled in, but not its habitat
                entry = entry.model_copy(update=dict.fromkeys(("missing", "classes", "resample")))
                path = ("model", "maps", self.space.like)
            readings[LIKE] = Reading(entry, path, self.shape, place, "mask")
        return readings

    def stored_grids(self) -> Mapping[str, Array]:
        """A map with classes has its values under its own name, and its codes beside them.

        Noise that is drawn once is stored as a map too.
        """
        fixed = (key for key in self.model.noise or () if self.shape and key not in self.changing)
        grids = {**self.grids, **{key: self.map_values(key) for key in fixed}}
        for key, (entry, _) in self.files().items():
            if entry.classes:
                grids[key + CODES], grids[key] = grids[key], classed(entry, grids[key])
        return grids

    # ---- Checks and defaults ----

    def check_grids(self) -> None:
        """Each noise can be drawn, each code has a class, and each map covers the habitat."""
        for label in self.model.noise or ():
            root_of(self, label)
        check_contents(self)

    def check(self) -> None:
        """Also check the space, the start and the record."""
        super().check()
        self._check_space()
        check_entries(self)
        self._check_start()
        check_releases(self)
        self._check_changes()
        check_noise(self, MAX_CHANGES)
        if self.analysis.spread:
            self.analysis.spread.check(self)
        if self.analysis.clusters:
            self.analysis.clusters.check(self)
        if self.record and not self.time:
            raise Mistake("record", "there is nothing to record without a 'time'")
        if self.discrete:
            lengths = {"time.end": self.time.end if self.time else 0}
            for path, length in (lengths | {"start.spin_up": self.start.spin_up}).items():
                if length != round(length):
                    raise Mistake(path, "must be a whole number of generations")

    def _check_space(self) -> None:
        if self.space is None:
            for _, path in self.files().values():
                raise Mistake(path, "a grid from a file needs a 'space'")
            return
        if self.network:
            check_network(self)
        written = self.document.data["space"].get("boundary")
        if len(self.shape) == 1 and isinstance(written, Mapping):
            for side in written.keys() & {*SIDES[1], "y"}:
                raise Mistake(("space", "boundary", side), "a 1D space has only left and right")
        if self.space.habitat:
            self.model.check_formula(self.space.habitat.where, ("space", "habitat"), self.places)

    def _check_changes(self) -> None:
        span = self.time.end + self.start.spin_up if self.time else 0
        for key, (entry, path) in self.files().items():
            if not (times := entry.times):
                continue
            if key not in self.model.maps:
                raise Mistake((*path, "times"), "a start has one time; choose its band with 'band'")
            if self.discrete and any(value != round(value) for value in times.numbers):
                raise Mistake((*path, "times"), "must be whole numbers of generations")
            if span > MAX_CHANGES * (times.every or times.period or span):
                raise Mistake((*path, "times"), f"the map would change over {MAX_CHANGES:,} times")
        if self.space and self.space.habitat:
            for key in formula.names(self.model.expand(self.space.habitat.where)):
                if key in self.changing and key not in self.model.maps:
                    raise Mistake(
                        "space.habitat",
                        f"the habitat is fixed, but the noise '{key}' is redrawn; take the habitat "
                        f"from a noise without 'every', or use '{key}' in a death rate instead",
                    )
                if key in self.changing:
                    raise Mistake(
                        "space.habitat",
                        f"the habitat is fixed, but the map '{key}' changes with time; take the "
                        f"habitat from one band, or use '{key}' in a death rate instead",
                    )

    def _check_start(self) -> None:
        densities, known = self.start.densities, self.model.densities
        random = formula.RANDOM | (formula.DRAWS if self.model.kind == "cml" else {})
        for key, density in densities.items():
            path = ("start", "densities", key)
            if key not in known:
                advice = formula.suggestion(key, known)
                raise Mistake(path, f"'{key}' is not a species or type; {advice}")
            if isinstance(density, Expression):
                self.model.check_formula(density, path, [*self.places, "t"], random)
        for label, types in self.model.species.items():
            given = [key for key in types if key in densities and key != label]
            if label in densities and given:
                cause = f"give a density for '{label}' or for its types, not both"
                raise Mistake(("start", "densities", given[0]), cause)
            absent = [key for key in types if key not in densities] if given else [label]
            needed = self.time and self.start.needs_densities and not self.start.releases
            if needed and label not in densities and absent:
                cause = f"'{absent[0]}' has no starting density; write {absent[0]}: 0 for none"
                raise Mistake("start.densities", cause)

    def warnings(self) -> list[str]:
        """Also of `growth` and the whole term being mistaken for each other."""
        warnings = super().warnings() + release_warnings(self)
        warnings += noise_warnings(self) + left_out_by_theory(self)
        warnings += self.network.notes if self.network else ()
        if self.space and self.space.georeference:
            warnings += self.space.georeference.warnings()
        whole, shared = ("next", "of it") if self.discrete else ("rate", "term")
        for label, types in self.model.species.items():
            terms = [rules.terms() for rules in types.values() if isinstance(rules, DensityRules)]
            if terms and terms[0].per_capita and _is_factor(label, terms[0].reaction.tree):
                warnings.append(
                    f"'growth' is per capita, so it is multiplied by '{label}', which is a factor "
                    f"of it already; if that is the whole term, or meant, use '{whole}'"
                )
            rates = [each.reaction for each in terms if not each.per_capita]
            repeated = len(rates) > len({rate.tree for rate in rates})
            if repeated and label in formula.names(self.model.expand(rates[0])):
                warnings.append(
                    f"the types of '{label}' share one '{whole}', in which '{label}' is their "
                    f"total, so each gets the whole {shared}; for competing types use 'growth' "
                    "(per capita)"
                )
        return warnings

    def with_defaults(self) -> Self:
        """Also fill in what is recorded."""
        if self.time is None:
            return self
        size = RunSize(
            end=float(self.time.end),
            spin_up=float(self.start.spin_up),
            step=self.step,
            discrete=self.discrete,
            space=self.space,
            populations=len(self.model.populations),
            species=len(self.model.species),
            cell_bytes=self.cell_bytes,
            waves=self.makes_waves,
            forced=_mentions_time([self.model, self.space])
            or bool(self.changing)
            or bool(getattr(self.model, "pulses", None)),
            correlated=self.analysis.synchrony is not None,
        )
        return self.model_copy(update={"record": resolve_record(self.record or Record(), size)})

    def data(self) -> dict[str, Any]:
        """A line has no bottom or top side."""
        data = super().data()
        if len(self.shape) == 1 and not self.network:
            for side in SIDES[1]:
                del data["space"]["boundary"][side]
        return data
