"""The list of a sweep's runs, kept in its folder. With it, `analyze` needs nothing else."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from spatialeco.runner.identity import code_digest
from spatialeco.spec import Document, InputError
from spatialeco.spec.points import Point
from spatialeco.store.folders import read_file, refuse_link, write_text
from spatialeco.store.reader import Result

NAME = "sweep.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class PlannedRun:
    """One run of a sweep."""

    point: Point
    replicate: int
    seed: int
    identity: str
    name: str  # of its file: its identity, unless an earlier release named it

    @property
    def file(self) -> str:
        """From the sweep's folder."""
        return f"runs/{self.name}.h5"


def is_sweep(folder: Path) -> bool:
    """Whether a folder holds the list of a sweep."""
    return (folder / NAME).is_file()


def failure_path(result: Path) -> Path:
    """Where the cause is kept when a run gives no result."""
    return result.with_name(result.name + ".failure")


def runs_folder(folder: Path) -> Path:
    """Where a sweep's runs are. Raises `InputError` if that is a link."""
    return refuse_link(folder / "runs", "put a real folder in its place")


def open_run(path: Path) -> Result:
    """One of a sweep's runs. Raises `InputError` if it cannot be read, or is a link."""
    return Result(refuse_link(path, "put the file itself there, or run the sweep again"))


@dataclass(frozen=True)
class Manifest:
    """The contents of sweep.json."""

    document: Document  # as written, because defaults and formulas follow each point's values
    runs: list[PlannedRun]

    def write(self, folder: Path) -> None:
        """Replace the folder's list, with a line for each run."""
        head = {"format_version": FORMAT_VERSION, "code": code_digest(), "spec": self.document.data}
        runs = ",\n".join(
            json.dumps(
                {"values": e.point, "replicate": e.replicate, "seed": e.seed, "file": e.file}
            )
            for e in self.runs
        )
        write_text(folder / NAME, f'{json.dumps(head)[:-1]},\n"runs": [\n{runs}\n]}}\n')

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Raises `InputError` if the folder's list is missing, damaged or too new."""
        path = folder / NAME
        runs_folder(folder)
        try:
            data = json.loads(read_file(path))
            if data["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: a newer spatialeco wrote this sweep; upgrade spatialeco")
            document = Document(dict(data["spec"]), f"{folder} (stored spec)", folder.absolute())
            return cls(document, [_planned(**run) for run in data["runs"]])
        except FileNotFoundError:
            single = Path(f"{folder}.h5")
            advice = f"did you mean {single}?" if single.exists() else "`spatialeco run` makes one"
            raise InputError(f"{folder}: this folder holds no sweep ({NAME}); {advice}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        except (ValueError, LookupError, TypeError):
            cause = "the file is damaged; run the sweep again, which keeps the finished runs"
            raise InputError(f"{path}: {cause}") from None


def _planned(values: Point, replicate: int, seed: int, file: str, **_: object) -> PlannedRun:
    if (name := re.fullmatch(r"runs/([0-9a-f]+)\.h5", file)) is None:
        raise ValueError("not the name of a run")
    return PlannedRun(dict(values), int(replicate), int(seed), identity=name[1], name=name[1])
