"""The findings of one run."""

from collections.abc import Iterator
from contextlib import suppress

from spatialeco.analysis.study import Study
from spatialeco.analysis.summary import BOOKKEEPING, Summary, flattened
from spatialeco.domain import Grid
from spatialeco.formula import DRAWS
from spatialeco.numerics import Undefined
from spatialeco.report.findings import remarks
from spatialeco.report.findings.facts import Brief, Facts, Finding, Topic
from spatialeco.report.findings.names import name_of, opening
from spatialeco.report.findings.phrases import counted, estimate, number, plain, words
from spatialeco.report.findings.topics import TOPICS, credited
from spatialeco.spec import Spec
from spatialeco.spec.points import is_number

_GROUPS = ("theory", "lattice")  # keys of the summary whose parts are topics
_CHANCE = ("noise", *DRAWS)  # terms by which densities depend on the seed
_MOST_NUMBERS = 8  # of a topic that has no sentence
_ANY_RUN = ("snapshots", "lattice", "wave", "space_time", "network", "means")  # figures


def parts(summary: Summary) -> dict[str, object]:
    """What the summary holds, by the key of its topic, in the order of the findings."""
    found: dict[str, object] = {}
    for key, value in summary.items():
        if key in _GROUPS and value:
            found |= {f"{key}.{name}": part for name, part in value.items()}
        elif key not in ("run", *BOOKKEEPING, *_GROUPS):
            found[key] = value
    return {key: found[key] for key in (*TOPICS, *found) if key in found}


def _asked_for(spec: Spec, key: str) -> bool:
    """Whether the spec names a topic under `theory`, `analysis` or `expect`."""
    if key.startswith("theory.") or any(path.startswith(f"{key}.") for path in spec.expect):
        return True
    name = key.removeprefix("lattice.")
    if (field := type(spec.analysis).model_fields.get(name)) is None:
        return False
    options = getattr(spec.analysis, name)
    if field.default == {}:  # the resolved spec has it in any case
        return bool(options != type(options).model_validate({}))
    return options is not None and options is not False


def _numbers(key: str, value: object) -> str:
    """For a topic without a sentence."""
    rows = [(path, each) for path, each in flattened(value, key).items() if each is not None]
    shown = [f"{path.removeprefix(f'{key}.')} = {plain(each)}" for path, each in rows]
    more = f"; {len(rows) - _MOST_NUMBERS} more" * (len(rows) > _MOST_NUMBERS)
    return f"{credited(key)}: {'; '.join(shown[:_MOST_NUMBERS]) or 'no value'}{more}."


def _sentences(facts: Facts, key: str, topic: Topic | None, value: object) -> tuple[str, ...]:
    if value is None:
        return (f"{key} has no value: {facts.why(key)}.",)
    if topic and topic.wording:
        compared = set(facts.compared)
        # Any number may be null, as in a result that is older than the quantity.
        with suppress(
            LookupError, TypeError, AttributeError, ArithmeticError, ValueError, Undefined
        ):
            return tuple(topic.wording(facts, value))
        facts.compared = compared
    return (_numbers(key, value),)


def _other_comparisons(facts: Facts, unworded: list[str]) -> Iterator[str]:
    for pair in facts.summary["comparisons"]:
        path, measured = pair["quantity"], pair["measured"]
        if path in facts.compared or measured is None or path.startswith(tuple(unworded)):
            continue
        value = estimate(measured, pair.get("error"), 4) if is_number(measured) else plain(measured)
        by = name_of(pair["prediction"]) or credited(pair["prediction"])
        name = opening(name_of(path) or path)
        yield f"{name} is {value}, and {by} is {plain(pair['predicted'], 4)}."


def _scope(summary: Summary, study: Study) -> str:
    run = summary["run"]
    if not study.spec.simulates:
        return "Theory alone; nothing was simulated."
    text = remarks.KINDS.get(run["kind"], run["kind"])
    if shape := study.model.domain.shape:
        cells = counted(shape[0], "site" if run["kind"] == "automaton" else "cell")
        if not isinstance(study.model.domain, Grid):
            cells = "a network of " + counted(shape[0], "patch", "patches")
        text += f" on {''.join(f'{count} x ' for count in shape[1:])}{cells}"
    if "time_reached" in run:
        text += f", from t = 0 to {number(run['time_reached'], 6)}"
        text += f" {study.spec.units['time']}" if "time" in study.spec.units else ""
    if study.simulation.counted or any(use.term in _CHANCE for use in study.model.uses):
        text += f"; seed {run['seed']}"
    return text + ("." if run["status"] == "complete" else f". UNFINISHED ({run['status']}).")


def _note(findings: list[Finding], study: Study) -> str:
    """A small error of a fit must not pass for that of the whole calculation."""
    if not study.spec.simulates:
        return ""
    note = "Averages and trends are of the run's second half."
    if any("±" in sentence for finding in findings for sentence in finding.sentences):
        note += " ± is the scatter within this run"
        pde = study.spec.model.kind == "pde"
        note += "; `converge` gauges the error of the step and the grid." if pde else "."
    return note


def brief_of(summary: Summary, study: Study) -> Brief:
    """The findings of a study that has been measured and summarised."""
    facts, findings, unworded = Facts(summary, study), list[Finding](), list[str]()
    figures: dict[bool, list[str]] = {True: [], False: []}
    for key, value in parts(summary).items():
        topic, asked = TOPICS.get(key), _asked_for(study.spec, key)
        if (topic and not topic.wording) or (value is None and not (asked or key == "means")):
            continue
        sentences = _sentences(facts, key, topic, value)
        if not (sentences or asked):  # such as waves, where nothing oscillates
            continue
        if topic and not topic.essential and not asked:
            unworded.append(key)
            continue
        title = topic.title if topic else words(key.rpartition(".")[2]).capitalize()
        said = {sentence for finding in findings for sentence in finding.sentences}
        if not said.issuperset(sentences := sentences or (_numbers(key, value),)):
            findings.append(Finding(title, sentences, topic.essential if topic else 1))
        if topic and value is not None:
            figures[key.startswith("theory.")] += topic.figures
    if others := tuple(_other_comparisons(facts, unworded)):
        findings.append(Finding("Compared", others))
    findings += remarks.checks(summary, summary["run"]["status"] == "complete")
    return Brief(
        summary["description"] or "",
        _scope(summary, study),
        tuple(findings),
        tuple(unworded),
        remarks.warnings(summary),
        _note(findings, study),
        (*figures[False], *figures[True], *_ANY_RUN),
    )
