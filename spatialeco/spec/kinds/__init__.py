"""The spec class of each kind of model."""

from typing import TYPE_CHECKING, TypeGuard

from spatialeco.formula import suggestion
from spatialeco.spec.document import Document
from spatialeco.spec.errors import SpecError
from spatialeco.spec.spec import Spec
from spatialeco.spec.values import describe

if TYPE_CHECKING:
    from spatialeco.spec.kinds.automaton import AutomatonSpec
    from spatialeco.spec.kinds.cml import CmlSpec
    from spatialeco.spec.kinds.ibm import IbmSpec

KINDS = ("pde", "cml", "ibm", "automaton", "invasion")


def is_cml(spec: Spec) -> TypeGuard["CmlSpec"]:
    """As `isinstance`, for code that all kinds pass through: no other kind is imported."""
    return spec.model.kind == "cml"


def is_ibm(spec: Spec) -> TypeGuard["IbmSpec"]:
    """See `is_cml`."""
    return spec.model.kind == "ibm"


def is_automaton(spec: Spec) -> TypeGuard["AutomatonSpec"]:
    """See `is_cml`."""
    return spec.model.kind == "automaton"


def spec_class(kind: str) -> type[Spec]:
    """The class that resolves specs of one of `KINDS`. A run imports its own kind only."""
    match kind:
        case "pde":
            from spatialeco.spec.kinds.pde import PdeSpec

            return PdeSpec
        case "cml":
            from spatialeco.spec.kinds.cml import CmlSpec

            return CmlSpec
        case "ibm":
            from spatialeco.spec.kinds.ibm import IbmSpec

            return IbmSpec
        case "automaton":
            from spatialeco.spec.kinds.automaton import AutomatonSpec

            return AutomatonSpec
        case "invasion":
            from spatialeco.spec.kinds.invasion import InvasionSpec

            return InvasionSpec
    raise KeyError(kind)


def resolve(document: Document) -> Spec:
    """Check a document and fill in its defaults."""
    try:
        return _resolved(document)
    except SpecError as error:
        from spatialeco.spec.advice import advised

        cause = advised(document.data, error.path, error.cause)
        raise SpecError(error.file, error.line, error.path, cause) from None


def _resolved(document: Document) -> Spec:
    model = document.data.get("model")
    if not isinstance(model, dict):
        for key in document.data:
            if key != "model" and suggestion(key, ["model"]).startswith("did"):
                raise document.error((key,), f"unknown key '{key}'; did you mean 'model'?")
        raise document.error(("model",), "a spec needs a 'model' with a 'kind' and its equations")
    kind = str(model.get("kind")).strip().lower()
    if kind not in KINDS:
        found = f"{describe(model['kind'])} is not a kind" if "kind" in model else "it is required"
        raise document.error(("model", "kind"), f"{found}; {suggestion(kind, KINDS)}")
    if kind != model["kind"]:
        document = document.edited({"model.kind": kind})
    return spec_class(kind).resolve(document)
