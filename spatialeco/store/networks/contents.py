"""From the tables of patches and links to arrays, with every mistake located by its row."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from spatialeco import formula
from spatialeco.numerics import Array, Floats, Indices
from spatialeco.spec.patches import PATCH, SOURCE, TARGET, WEIGHT
from spatialeco.spec.values import MAX_NAME, RESERVED
from spatialeco.store.grids.sizes import GridError
from spatialeco.store.networks.tables import Table

# The titles of each column that has a meaning, the preferred one first.
_NAME = ("name", "id", PATCH, "site", "node", "patch_id", "site_id", "node_id")
_LON, _LAT = ("lon", "longitude", "long", "lng"), ("lat", "latitude")
_FROM, _TO, _WEIGHT = ("from", "source"), ("to", "target"), ("weight", "weights")
PATCH_TITLES = frozenset({*_NAME, "x", "y", *_LON, *_LAT})
LINK_TITLES = frozenset({*_FROM, *_TO, *_WEIGHT})
_TOTAL = re.compile(r"(grand )?(tota+l[es]?|sum(me|a)?|somme|gesamt|all):?", re.IGNORECASE)
_LONGEST_NAME = 200
_SUGGESTED_AMONG = 2_000  # names, at the most


@dataclass
class PatchColumns:
    """What a table of patches holds."""

    names: list[str]
    numbered: bool = False  # whether the names are the numbers of the rows
    first: str = ""  # the map in the first column, if there is one
    coordinates: dict[str, Floats] = field(default_factory=dict)
    degrees: tuple[Floats, Floats] | None = None  # lon and lat, where there is no x
    maps: dict[str, Floats] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def _names(table: Table, column: int) -> list[str]:
    """Names that look the same are so: whatever the kind of space, or the form of an accent."""
    names = table.columns[column]
    if not (text := "|".join(names)).isascii() or not text.isprintable() or "  " in text:
        names = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
    sound = all(names) and max(map(len, names), default=0) <= _LONGEST_NAME
    for row, name in enumerate(() if sound else names):
        if not name:
            advice = "; if the row holds units, remove it" * (row == 0)
            raise GridError(f"{table.at(row, column)} is empty, but needs a patch's name{advice}")
        if len(name) > _LONGEST_NAME:
            cause = f"a name may have {_LONGEST_NAME} characters; is a quote left open?"
            raise GridError(f"{table.at(row, column)}: {cause}")
    return names


def _degrees(table: Table, column: int, most: float) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(abs(values) > most)[:1]:
        raise GridError(f"{table.at(row, column)}: {values[row]:g} is beyond {most:g} degrees")
    return values


def patch_columns(table: Table) -> PatchColumns:
    """Raises `GridError`. A column that is not all numbers is no mistake until it is used."""
    if not table.lines:
        raise GridError("there is no patch below the header")
    named = table.find(*_NAME)
    if named is None and not table.header[0] and all(table.columns[0]):
        named = 0  # as R and pandas save the names of rows
    numbers = [str(row + 1) for row in range(len(table.lines))]
    found = PatchColumns(numbers, True) if named is None else PatchColumns(_names(table, named))
    rows: dict[str, int] = {}
    for name, line in zip(found.names, table.lines, strict=True):
        if rows.setdefault(name, line) != line:
            cause = f"the name '{name}' is repeated from row {rows[name]}"
            raise GridError(f"row {line}: {cause}; give each patch a name of its own")
    axes = {axis: column for axis in "xy" if (column := table.find(axis)) is not None}
    if list(axes) == ["y"]:
        raise GridError("there is a column 'y', but no 'x'")
    found.coordinates = {axis: table.numbers(column) for axis, column in axes.items()}
    lon, lat = table.find(*_LON), table.find(*_LAT)
    if not axes and lon is not None and lat is not None:
        found.degrees = _degrees(table, lon, 360), _degrees(table, lat, 90)
    for column in range(len(table.header)):
        if column not in (*axes.values(), table.find("name")):
            _add_map(found, table, column)
        if column == 0:
            found.first = next(iter(found.maps), "")
    columns = [*found.maps.values(), *found.coordinates.values()]
    if _TOTAL.fullmatch(found.names[-1]) and any(map(_ends_in_its_sum, columns)):
        raise GridError(f"row {table.lines[-1]} holds totals, and is no patch; remove it")
    return found


def _ends_in_its_sum(values: Floats) -> bool:
    return bool(abs(values[:-1].sum() - values[-1]) < 0.01 * abs(values[-1]))


def _add_map(found: PatchColumns, table: Table, column: int) -> None:
    """'Area (ha)' is the map Area_ha."""
    label = re.sub(r"\W+", "_", table.header[column]).strip("_")
    if not formula.is_name(label) or len(label) > MAX_NAME:
        return
    if label in RESERVED:
        found.notes.append(f"the column '{label}' is not a map, as formulas reserve that name")
    elif label == PATCH:
        found.unusable[label] = "that name is kept for the axis of the result; rename it"
    elif label in found.maps or label in found.unusable:
        found.maps.pop(label, None)
        found.unusable[label] = "two columns have that name; rename one"
    else:
        try:
            found.maps[label] = table.numbers(column)
        except GridError as problem:
            found.unusable[label] = str(problem)


def _end_columns(table: Table) -> tuple[int, int]:
    source, target = table.find(*_FROM), table.find(*_TO)
    if source is None or target is None:
        header = ", ".join(f"'{title}'" for title in table.header[:6])
        raise GridError(f"the header needs the columns 'from' and 'to', but has {header}")
    return source, target


def patches_of_links(table: Table) -> PatchColumns:
    """Without a table of their own, the patches are those that links name, as they first come."""
    pairs = zip(*(_names(table, column) for column in _end_columns(table)), strict=True)
    if not (names := list(dict.fromkeys(name for pair in pairs for name in pair))):
        raise GridError("there is no link below the header, and so no patch")
    return PatchColumns(names)


def _unknown(name: str, patches: PatchColumns) -> str:
    if patches.numbered:
        return (
            f"space.patches has no column 'name', so its patches are called 1 to "
            f"{len(patches.names)}; add that column"
        )

    def plain(text: str) -> str:
        """As a spreadsheet may have left it."""
        return re.sub(r"^0+|[.,]0+$", "", text.lower())

    alike = [other for other in patches.names if plain(other) == plain(name)]
    advice = formula.suggestion(name, patches.names[:_SUGGESTED_AMONG])
    if alike:
        return f"did you mean '{alike[0]}'? Names are text, and must be the same in both files"
    return advice if advice.startswith("did") else "add it to space.patches, or remove the link"


def _ends(table: Table, patches: PatchColumns) -> Indices:
    """(link, 2)."""
    index, columns = {name: k for k, name in enumerate(patches.names)}, _end_columns(table)
    names = [_names(table, column) for column in columns]
    ends = np.array([[index.get(name, -1) for name in each] for each in names], np.int64).T
    for row, end in np.argwhere(ends < 0)[:1]:
        name = names[end][row]
        cause = f"there is no patch '{name}'; {_unknown(name, patches)}"
        raise GridError(f"{table.at(row, columns[end])}: {cause}")
    return ends


def _overlooked_names(patches: PatchColumns, ends: Indices) -> list[str]:
    """Links that were read as the numbers of rows may mean those of the first column."""
    if not patches.numbered or patches.first not in patches.maps or not ends.size:
        return []
    codes, used = patches.maps[patches.first], np.unique(ends)
    distinct = len(np.unique(codes)) == len(codes) and not (codes % 1).any()
    if not distinct or not np.isin(used + 1, codes).all() or (codes[used] == used + 1).all():
        return []
    return [
        "the links are read as joining rows 1, 2, 3, ... of space.patches, which has no column "
        f"'name'; if they mean the numbers in its column '{patches.first}', call that column 'name'"
    ]


def _weights(table: Table, notes: list[str]) -> Floats:
    if (column := table.find(*_WEIGHT)) is None:
        ends = _end_columns(table)
        if others := [title for k, title in enumerate(table.header) if title and k not in ends]:
            notes.append(
                f"there is no column 'weight', so every link has a weight of 1; '{others[0]}' is "
                "not used"
            )
        return np.ones(len(table.lines))
    weights = table.numbers(column)
    for row in np.flatnonzero(weights < 0)[:1]:
        cause = f"the weight {weights[row]:g} is negative, but must be at least 0"
        raise GridError(f"{table.at(row, column)}: {cause}")
    return weights


def _repeats(table: Table, ends: Indices, pairs: Indices, directed: bool) -> list[str]:
    _, firsts, which = np.unique(pairs, return_index=True, return_inverse=True)
    again = np.flatnonzero(firsts[which] != np.arange(len(pairs)))
    if not again.size:
        return []
    row, first = again[0], firsts[which[again[0]]]
    advice = "remove one unless that is meant"
    if not directed and ends[row, 0] != ends[first, 0]:
        advice = "a link leads both ways, so list it once, or write directed: true"
    more = f" (as do those of {again.size - 1:,} more)" * (again.size > 1)
    return [
        f"row {table.lines[row]} repeats the link of row {table.lines[first]}, so their weights "
        f"add up{more}; {advice}"
    ]


def link_arrays(
    table: Table | None, patches: PatchColumns, directed: bool
) -> tuple[dict[str, Array], list[str]]:
    """As `domain.network.Links` has them, and warnings. Raises `GridError`."""
    if table is None:
        none = np.zeros(0, np.int64)
        return {SOURCE: none, TARGET: none, WEIGHT: np.zeros(0)}, []
    notes = [] if table.lines else ["there is no link below the header"]
    count, ends, weights = len(patches.names), _ends(table, patches), _weights(table, notes)
    notes += _overlooked_names(patches, ends)
    keyed = np.array([count, 1])
    pairs = (ends if directed else np.sort(ends, axis=1)) @ keyed
    notes += _repeats(table, ends, pairs, directed)
    if not directed:
        back = ends[:, 0] != ends[:, 1]
        ends, weights = np.vstack([ends, ends[back, ::-1]]), np.append(weights, weights[back])
    pairs, which = np.unique(ends @ keyed, return_inverse=True)
    order = np.argsort(weights, kind="stable")  # so that both ways add up to the same digits
    weights = np.bincount(which[order], weights[order], len(pairs)).astype(np.float64)
    source, target = np.divmod(pairs[weights > 0], count)
    return {SOURCE: source, TARGET: target, WEIGHT: weights[weights > 0]}, notes
