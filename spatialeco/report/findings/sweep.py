"""The findings of a sweep."""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from spatialeco.analysis.summary import Summary
from spatialeco.analysis.sweep.survey import ReplicateMean, Replicates, is_complete
from spatialeco.report.findings import remarks
from spatialeco.report.findings.facts import Brief, Finding
from spatialeco.report.findings.names import name_of, opening
from spatialeco.report.findings.phrases import counted, estimate, listed, number, percent, span
from spatialeco.report.findings.topics import credited
from spatialeco.spec.points import Point, canonical, is_number, position, short_name, value_text

_MOST_POINTS = 5  # that are given one by one
_VANISHED = 1e-6  # of a population's start
_FIGURES = ("curves", "map_1", "occupancy", "bands", "replicates")


def _named(path: str) -> str:
    return name_of(path) or credited(path)


def _risk(risk: Summary, place: str) -> str:
    facts = [
        f"{risk['extinct']} of {risk['runs']} runs",
        f"{percent(risk['confidence'])} interval {percent(risk['low'])} to {percent(risk['high'])}",
    ]
    if risk["median_time"] is not None:
        facts.append(f"median time {number(risk['median_time'])}")
    return f"{percent(risk['chance'])}{place and f' at {place}'} ({'; '.join(facts)})"


class _Sweep:
    def __init__(self, summary: Summary) -> None:
        self.summary, self.runs = summary, list(filter(is_complete, summary["runs"]))
        points: dict[str, Replicates] = {}
        for run in summary["runs"]:
            key = canonical(run["values"])
            points.setdefault(key, Replicates(run["values"], [])).runs.append(run)
        self.points = list(points.values())

    @cached_property
    def varied(self) -> list[str]:
        """The first of the varied paths that tell the points apart; others go along with those."""

        def distinct(paths: list[str]) -> int:
            return len({canonical([p.point.get(k) for k in paths]) for p in self.points})

        chosen: list[str] = []
        for path in self.summary["sweep"]["varied"]:
            chosen += [path] * (distinct([*chosen, path]) > distinct(chosen))
        return chosen

    def place(self, values: Point) -> str:
        paths = [path for path in self.varied if path in values]
        return ", ".join(f"{short_name(path)} = {value_text(values[path], 4)}" for path in paths)

    def scope(self) -> str:
        sweep = self.summary["sweep"]
        text = counted(sweep["replicates"], "replicate") + " of one spec" * (not sweep["varied"])
        if sweep["varied"]:
            names = listed(map(short_name, self.varied or sweep["varied"]), 4)
            each = f", with {text} each" * (sweep["replicates"] > 1)
            text = f"A sweep of {names} over {counted(sweep['points'], 'point')}{each}"
        if lacking := len(sweep["unfinished"]):
            text += f". UNFINISHED: {lacking} of {counted(sweep['runs'], 'run')}"
        return f"{text}."

    def _finals(self, key: str, label: str) -> list[float]:
        means = (run[key][label] for run in self.runs if label in (run.get(key) or ()))
        return [mean["final"] for mean in means]

    def fates(self) -> Iterator[str]:
        """In how many runs each population is lost. Densities fade, and never quite reach 0."""
        lost: dict[str, Counter[str]] = {}
        for run in self.runs:
            for label in run.get("means") or ():
                fate = (run.get("extinction") or {}).get(label)
                total = (run.get("totals") or {}).get(label)
                if fate:
                    how = "died out" if fate["extinct"] and fate["time"] else ""
                    how = how or ("" if run["means"][label]["final"] else "is absent at the end")
                elif total and total["start"]:
                    faded = abs(total["final"]) < _VANISHED * total["start"]
                    how = "ends under a millionth of its start" if faded else ""
                else:
                    how = "" if run["means"][label]["final"] else "is absent at the end"
                lost.setdefault(label, Counter())[how] += 1
        kept = [label for label, counts in lost.items() if set(counts) == {""}]
        if kept and self.summary["sweep"]["kind"] in ("pde", "cml"):  # always present, if barely
            key = "habitat_means" if all(run.get("habitat_means") for run in self.runs) else "means"
            finals = {label: self._finals(key, label) for label in kept}
            ranges = (f"{span((min(x), max(x)))} for {label}" for label, x in finals.items())
            where = " in the habitat" * (key != "means")
            yield f"Over the runs, the final mean density{where} is {listed(ranges)}."
        elif kept:
            verb = "are" if kept[1:] else "is"
            yield f"{listed(kept, 8)} {verb} present at the end of every run."
        for label, counts in lost.items():
            found = [(how, count) for how, count in counts.items() if how]
            if ways := [f"{how} in {'another ' * (k > 0)}{n}" for k, (how, n) in enumerate(found)]:
                yield f"{label} {listed(ways)} of {counted(counts.total(), 'run')}."

    def risks(self) -> Iterator[str]:
        """The chance of each population's loss by the end: at each point, or at the extremes."""
        found: dict[str, dict[str, Summary]] = {}
        reasons: dict[str, list[str]] = {}
        for index, point in enumerate(self.summary["points"]):
            place = self.place({k: v for k, v in point["values"].items() if k != "seed"})
            for label, risk in point.get("risk", {}).items():
                if risk:
                    found.setdefault(label, {})[place] = risk
                elif why := self.summary["undefined"].get(f"points.{index}.risk.{label}"):
                    reasons.setdefault(why, []).append(label)
        for label, risks in found.items():
            if len(risks) > 1 and not any(risk["extinct"] for risk in risks.values()):
                high = percent(max(risk["high"] for risk in risks.values()))
                yield f"{label} is lost in no run; so few runs allow a chance of up to {high}."
                continue
            ranked = sorted(risks, key=lambda place: risks[place]["chance"])
            ends = [_risk(risks[place], place) for place in dict.fromkeys((ranked[0], ranked[-1]))]
            levels = {risk["level"] for risk in risks.values()}
            event = "dies out" if levels == {0} else f"falls to {span((min(levels), max(levels)))}"
            chance = f"is {ends[0]}" if len(ends) == 1 else f"is from {' to '.join(ends)}"
            yield f"The chance that {label} {event} by the end {chance}."
        for why, labels in reasons.items():
            some = " at some points" * any(label in found for label in labels)
            yield f"No risk is given for {listed(dict.fromkeys(labels))}{some}: {why}."

    def quantity(self, path: str) -> str:
        name = opening(_named(path))
        values = [value for each in self.points for value in each.values(path)[0]]
        if not values:
            why = self.points[0].values(path)[1][0]
            return f"{name} has no value at any point: {why}."
        if all(isinstance(value, str | bool) for value in values):
            counts = Counter(value_text(value) for value in values).most_common()
            outcomes = listed(f"{word} in {count}" for word, count in counts)
            return f"{name} is {outcomes} of {counted(len(self.runs), 'run')}."
        means = [(each.point, each.estimate(path)) for each in self.points]
        if not (found := [(point, mean) for point, mean in means if mean.count]):
            return f"{name} is no single number; summary.json has it."
        lacking = len(self.points) - len(found)
        gaps = f" It has no value at {counted(lacking, 'point')}." * bool(lacking)
        return f"{name} {self._course(found)}.{gaps}"

    def _course(self, found: list[tuple[Point, ReplicateMean]]) -> str:
        def height(pair: tuple[Point, ReplicateMean]) -> float:
            return pair[1].mean or 0.0

        def at(pair: tuple[Point, ReplicateMean], named: bool = True) -> str:
            place = self.place(pair[0])
            place = place if named else place.partition(" = ")[2]
            return estimate(height(pair), pair[1].standard_error) + (place and f" at {place}")

        if len(set(map(height, found))) == 1 < len(found):
            return f"is {number(height(found[0]))} at all {len(found)} points"
        if len(self.varied) < 2 and len(found) <= _MOST_POINTS:
            return f"is {listed(at(pair, not index) for index, pair in enumerate(found))}"
        places = [position(point.get(self.varied[0])) for point, _ in found]
        if len(self.varied) == 1 and None not in places:
            line = sorted(found, key=lambda pair: position(pair[0][self.varied[0]]) or 0.0)
            steps = [height(b) - height(a) for a, b in itertools.pairwise(line)]
            if min(steps) >= 0 or max(steps) <= 0:
                verb = "rises" if max(steps) > 0 else "falls"
                return f"{verb} from {at(line[0])} to {at(line[-1], False)}"
        if len(found) == 1:
            return f"is {at(found[0])}"
        return f"is lowest, {at(min(found, key=height))}, and highest, {at(max(found, key=height))}"

    def crossings(self) -> Iterator[str]:
        for name, crossing in self.summary["crossings"].items():
            lines, along = crossing["lines"], short_name(crossing["along"])
            subject = f"{name}: {_named(crossing['quantity'])}"
            crossed = [line for line in lines if line["value"] is not None]
            if not crossed:
                path = f"crossings.{name}" + ".lines.0" * (len(lines) > 1)
                why = self.summary["undefined"].get(f"{path}.value", "it has no value")
                yield f"{subject} has no crossing: {why}."
                continue
            values = [
                estimate(line["value"], line["standard_error"], 4)
                + (f" ({place})" if (place := self.place(line["values"])) else "")
                for line in crossed
            ]
            levels = {number(line["level"], 4) for line in crossed}
            level = levels.pop() if len(levels) == 1 else "its level"
            first = " first" * any(len(line["all"]) > 1 for line in crossed)
            text = f"{subject}{first} crosses {level} at {along} = {listed(values, 4)}."
            missing = len(lines) - len(crossed)
            yield text + f" It does not on {counted(missing, 'other line')}." * bool(missing)

    def comparisons(self) -> Iterator[str]:
        """How far the runs are from their predictions."""
        gaps: dict[tuple[str, str], list[float]] = {}
        for run in self.runs:
            for pair in run.get("comparisons", ()):
                if (
                    is_number(pair["measured"])
                    and is_number(pair["predicted"])
                    and pair["predicted"]
                ):
                    gap = 100 * (pair["measured"] - pair["predicted"]) / abs(pair["predicted"])
                    gaps.setdefault((pair["quantity"], pair["prediction"]), []).append(gap)
        for (path, prediction), each in gaps.items():
            ends = dict.fromkeys(
                f"{'+' * (gap > 0)}{number(gap, 2)}%" for gap in (min(each), max(each))
            )
            yield (
                f"{opening(_named(path))} differs by {' to '.join(ends)} from "
                f"{_named(prediction)}, in {counted(len(each), 'run')}."
            )


def brief_of_sweep(summary: Summary) -> Brief:
    """The findings of a sweep's summary."""
    sweep = _Sweep(summary)
    paths = dict.fromkeys(path for panel in summary["sweep"]["curves"] for path in panel)
    drawn = sorted(paths, key=lambda path: credited(path) != path)  # a paper's formula comes last
    risky = not summary["crossings"] and any(
        risk and risk["extinct"] for p in summary["points"] for risk in p.get("risk", {}).values()
    )
    findings = [
        Finding("Populations", tuple(sweep.fates()), essential=3),
        Finding("Crossings", tuple(sweep.crossings()), essential=3),
        Finding("Risk", tuple(sweep.risks())),
        Finding("Results", tuple(map(sweep.quantity, drawn)), essential=2),
        Finding("Compared", tuple(sweep.comparisons())),
        *remarks.checks(summary, summary["sweep"]["status"] == "complete"),
    ]
    return Brief(
        summary["description"] or "",
        sweep.scope(),
        tuple(finding for finding in findings if finding.sentences),
        (),
        remarks.warnings(summary),
        "± is the standard error over replicates." * (summary["sweep"]["replicates"] > 1),
        ("risk",) * risky + _FIGURES,
    )
