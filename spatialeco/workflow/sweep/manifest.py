"""The list of a sweep's runs, kept in its folder. With it, `analyze` needs nothing else."""

import json
import re
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from spatialeco.spec import Document, InputError
from spatialeco.spec.points import Point

NAME = "sweep.json"
FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True)
class Entry:
    """One run."""

    point: Point
    replicate: int
    seed: int
    identity: str

    @property
    def file(self) -> str:
        """From the sweep's folder."""
        return f"runs/{self.identity}.h5"


def is_sweep(folder: Path) -> bool:
    return (folder / NAME).is_file()


def failure_path(result: Path) -> Path:
    """Where the cause is kept when a run gives no result."""
    return result.with_name(result.name + ".failure")


def replace_text(path: Path, text: str) -> None:
    """Whole or not at all, even when several shards write it at once."""
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}.new")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Manifest:
    document: Document  # as written, because defaults and formulas follow each point's values
    code: str
    entries: list[Entry]

    def write(self, folder: Path) -> None:
        head = {"format_version": FORMAT_VERSION, "code": self.code, "spec": self.document.data}
        runs = ",\n".join(
            json.dumps(
                {"values": e.point, "replicate": e.replicate, "seed": e.seed, "file": e.file}
            )
            for e in self.entries
        )
        replace_text(folder / NAME, f'{json.dumps(head)[:-1]},\n"runs": [\n{runs}\n]}}\n')

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / NAME
        try:
            data = json.loads(path.read_bytes())
            if data["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: a newer spatialeco wrote this sweep; upgrade spatialeco")
            document = Document(dict(data["spec"]), f"{folder} (stored spec)", folder.absolute())
            return cls(document, data["code"], [_entry(run) for run in data["runs"]])
        except FileNotFoundError:
            single = Path(f"{folder}.h5")
            advice = f"did you mean {single}?" if single.exists() else "`spatialeco run` makes one"
            raise InputError(f"{folder}: this folder holds no sweep ({NAME}); {advice}") from None
        except OSError as error:
            raise InputError(f"{path}: cannot read it: {error.strerror}") from None
        except (ValueError, LookupError, TypeError):
            cause = "the file is damaged; run the sweep again, which keeps the finished runs"
            raise InputError(f"{path}: {cause}") from None


def _entry(run: dict[str, Any]) -> Entry:
    name = re.fullmatch(r"runs/([0-9a-f]+)\.h5", run["file"])
    if name is None:
        raise ValueError("not the name of a run")
    return Entry(dict(run["values"]), int(run["replicate"]), int(run["seed"]), name[1])
