"""The specs that come with spatialeco."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import spatialeco
from spatialeco.formula import suggestion
from spatialeco.spec import Document, InputError
from spatialeco.workflow.catalogue import GROUPS, UNGROUPED, placed


class Listing(TypedDict):
    """What `spatialeco examples` says of one."""

    name: str
    kind: str
    sweep: bool
    description: str
    source: str | None
    group: str  # the question that it is about
    start: bool  # whether it is the one to try first there


@dataclass(frozen=True)
class Example:
    """One bundled spec."""

    name: str  # a config's stem, or an experiment's folders and stem
    path: Path

    def facts(self) -> Listing:
        """Its entry in the list, read without resolving it."""
        data = Document.read(self.path).data
        description = " ".join(str(data.get("description", "")).split())
        kind, source = data["model"]["kind"], data.get("source")
        group, _ = placed(self.name)
        return Listing(
            name=self.name,
            kind=kind,
            sweep="sweep" in data,
            description=description,
            source=source,
            group=group.name,
            start=self.name == group.start,
        )

    def files(self) -> list[Path]:
        """Itself, and the files that it names anywhere, a sweep's values included."""
        folder = self.path.parent
        named = (folder / text for text in _texts(Document.read(self.path).data) if len(text) < 200)
        return list(dict.fromkeys([self.path, *(path for path in named if path.is_file())]))


def _texts(data: object) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from _texts(item)


def bundled() -> list[Example]:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(spatialeco.__file__).parent
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent
    configs = [Example(path.stem, path) for path in sorted(root.glob("configs/*.yaml"))]
    experiments = sorted(root.glob("experiments/**/*.yaml"))
    return configs + [
        Example(path.relative_to(root / "experiments").with_suffix("").as_posix(), path)
        for path in experiments
    ]


def listing(group: str | None = None) -> list[Listing]:
    """All the examples or those of one group, group by group."""
    names = [each.name for each in (*GROUPS, UNGROUPED)]
    if group is not None and group.lower() not in names:
        raise InputError(f"there is no group '{group}'; the groups are {', '.join(names[:-1])}")

    def position(example: Example) -> tuple[int, int]:
        its, place = placed(example.name)
        return names.index(its.name), place

    wanted = [e for e in bundled() if group is None or placed(e.name)[0].name == group.lower()]
    return [example.facts() for example in sorted(wanted, key=position)]


def find_example(name: str) -> Example:
    """By its name or path; an experiment also by its stem alone, if no other has it."""
    wanted = name.removesuffix(".yaml").removeprefix("configs/").removeprefix("experiments/")
    examples = bundled()
    matches = [example for example in examples if example.name == wanted]
    matches = matches or [example for example in examples if example.path.stem == wanted]
    if len(matches) > 1:
        raise InputError(f"'{name}' could be {' or '.join(example.name for example in matches)}")
    if not matches:
        advice = suggestion(wanted, [example.name for example in examples])
        if wanted in (group.name for group in GROUPS):
            advice = f"`spatialeco examples --group {wanted}` lists that group"
        elif not advice.startswith("did"):
            advice = "`spatialeco examples` lists them"
        raise InputError(f"there is no example '{name}'; {advice}")
    return matches[0]


def copy_example(example: Example, folder: Path) -> list[Path]:
    """Returns the copies, the spec first. If any would replace a different file, none is made."""
    copies = {folder / path.relative_to(example.path.parent): path for path in example.files()}
    try:
        for copy, original in copies.items():
            if not copy.absolute().resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{example.name} needs {original}, which would land outside here")
            if copy.exists() and not (
                copy.is_file() and copy.read_bytes() == original.read_bytes()
            ):
                raise InputError(f"{copy} exists and differs, so nothing was copied; move it first")
        for copy, original in copies.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                with copy.open("xb") as stream:
                    stream.write(original.read_bytes())
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write there ({error.strerror})") from None
    return list(copies)
