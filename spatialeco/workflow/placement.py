"""Where runs are done, and what became of them. A single run needs nothing else of sweeps."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from spatialeco.spec import InputError

if TYPE_CHECKING:
    from spatialeco.workflow.sweep.manifest import PlannedRun


@dataclass(frozen=True)
class Shard:
    """Every `count`th run. Job arrays count from 0 or from 1, so shard N of N is shard 0."""

    index: int
    count: int

    @classmethod
    def parse(cls, text: str) -> Shard:
        """From the text of --shard, such as 3/10."""
        numbers = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not numbers or int(numbers[1]) > int(numbers[2]) or int(numbers[2]) == 0:
            raise InputError(f"--shard {text}: write I/N, such as 3/10, with I from 1 to N")
        return cls(int(numbers[1]), int(numbers[2]))

    def of(self, runs: list[PlannedRun]) -> list[PlannedRun]:
        """Its share of the runs."""
        return runs[(self.index - 1) % self.count :: self.count]


@dataclass(frozen=True)
class Placement:
    """Where a sweep runs, and how much of it."""

    jobs: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    shard: Shard | None = None


@dataclass
class Tally:
    """What became of the runs."""

    ran: int = 0
    up_to_date: int = 0
    earlier: int = 0  # the runs in the folder that belong to earlier sweeps
    failures: list[tuple[PlannedRun, str]] = field(default_factory=list)
