"""The questions by which the bundled specs are grouped."""

from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Group:
    """`members` are names of examples or shell patterns, in the order in which they are listed."""

    name: str
    question: str
    members: str

    @property
    def start(self) -> str | None:
        """The example to try first."""
        return self.members.split()[0] if self.members else None

    def place_of(self, example: str) -> int | None:
        """Where in the group an example stands, if it does."""
        matches = (n for n, each in enumerate(self.members.split()) if fnmatchcase(example, each))
        return next(matches, None)


GROUPS = (
    Group(
        "spread",
        "How fast does a population or a disease invade?",
        """
        classics/lewis_kareiva classics/aronson classics/murray sir_epidemic classics/kot_laplace
        classics/kot_* classics/neubert_caswell classics/lewis_li classics/shigesada_1986
        classics/stepping_stones
        course/05_* course/06_* holmes/invasion_speed
        """,
    ),
    Group(
        "persistence",
        "When does a population last in a small, flowing or shifting habitat?",
        """
        classics/river_mouth classics/berestycki classics/shifting_habitat classics/zhou_kot*
        classics/maciel_lutscher classics/lewis_kareiva_radius classics/huisman contact_process
        classics/law
        course/0[2349]_* holmes/perennial_critical
        """,
    ),
    Group(
        "patterns",
        "Where do bands, clumps, waves and cycles come from?",
        """
        classics/klausmeier classics/rietkerk classics/van_de_koppel classics/liu
        classics/keller_segel classics/kefi forest_fire classics/hutchinson classics/moran
        merchant_wave_train
        course/01_* course/13_* merchant/*
        """,
    ),
    Group(
        "coexistence",
        "When does space let competitors or enemies live together?",
        """
        rock_paper_scissors classics/reichenbach classics/hassell_comins_may
        classics/shigesada_1979 classics/hubbell
        course/10_* holmes/* savill/two_parasitoids* savill/spiral_cores
        """,
    ),
    Group(
        "evolution",
        "Which dispersal, trait or strategy does selection favour?",
        """
        savill_1d_pde savill_* hamilton_may classics/nowak_may
        course/0[78]_* course/1[12]_* savill/* cohen/*
        """,
    ),
    Group(
        "landscapes",
        "What happens on a map, with its coasts, ridges and kinds of land?",
        "island_invasion fragmented_landscape",
    ),
    Group(
        "networks",
        "What happens among separate patches, such as ponds or meadows?",
        "classics/hanski_ovaskainen classics/hanski_* classics/holland_hastings",
    ),
)
# A spec that no group names is still listed, and a test asks for it to be placed.
UNGROUPED = Group("other", "These are in no group yet.", "")


def placed(example: str) -> tuple[Group, int]:
    """The first group that names an example, and its place there."""
    for group in GROUPS:
        if (place := group.place_of(example)) is not None:
            return group, place
    return UNGROUPED, 0
