"""What someone who does not program writes first: each is refused with what to write instead."""

import pytest
from typer.testing import CliRunner

from spatialeco import formula
from spatialeco.cli.main import app
from spatialeco.spec import Document, InputError, SpecError, resolve
from spatialeco.spec.values import SPECIAL, check_formula

RATE, PARAMETERS = "r*n*(1 - n/K)", "{r: 1, K: 10, D: 0.1, alpha: 2}"
PDE = f"""\
model:
  kind: pde
  parameters: {PARAMETERS}
  species:
    n:
      rate: {RATE}
      diffusion: D
space: {{size: 50, cells: 100}}
start:
  densities: {{n: 1}}
time:
  end: 10
"""
CML = PDE.replace("pde", "cml").replace("rate", "next").replace("diffusion: D", "share: 1")


def refusal(text):
    with pytest.raises(SpecError) as caught:
        resolve(Document.parse(text))
    return caught.value


@pytest.mark.parametrize(
    ("written", "advice"),
    [
        # From a paper
        ("r*n*(1 - n(t - 2)/K)", "delayed(n, lag)"),
        ("r*n*(1 - n(x, t-2)/K)", "delayed(n, lag)"),
        ("r*n(t)*(1 - n(t)/K)", "by its name alone, as n"),
        ("r*n(x,t)", "by its name alone, as n"),
        ("r*n[t]", "by its name alone, as n"),
        ("r*n_t", "write n alone"),
        ("dn/dt = r*n", "without dn/dt ="),
        ("∂n/∂t = r*n", "without dn/dt ="),
        ("n' = r*n", "right-hand side"),
        ("n(t+1) = r*n(t)", "right-hand side of the equation, and the density by its name"),
        ("r*n + D*∂²n/∂x²", "'diffusion'"),
        ("r*n + D*∇²n", "lap(n)"),
        ("r*n + D*Δn", "lap(n)"),
        ("r*n + D*d^2n/dx^2", "lap(n)"),
        ("r*n + D*n_xx", "lap(n)"),
        ("r*n*(1 − ∫n dx)", "convolve(n, kernel)"),
        ("α*n", "did you mean 'alpha'"),
        (r"r n \left(1 - \frac{n}{K}\right)", "LaTeX"),
        ("“r*n”", "curly quotes"),
        # From R, MATLAB, Python and spreadsheets
        ("r.*n.*(1 - n./K)", "write * without the dot"),
        ("r*n;", "leave out the ;"),
        ("r*n % logistic", "comment begins with #"),
        ("r*n*(t %% 2)", "mod(a, b)"),
        ("r*n*(x ~= 1)", "!="),
        ("r*n*!(x > 1)", "not(...)"),
        ("ifelse(x < 5, r, -r)*n", "where(test"),
        ("r*n if x < 5 else 0", "where(test"),
        ("D*del2(n)", "lap(...)"),
        ("pmax(n, 0)", "write max(...)"),
        ("rnorm(1)", "normal()"),
        ("r.max*n", "cannot hold a dot"),
        ("np.exp(-n)", "write exp without the prefix"),
        ("=r*n", "leading ="),
        # What is a product after all
        ("2d*n", "write 2*d"),
        ("r(1 - n)*sin(t)", "write r*(...)"),
        ("quality.csv", "a file goes under model.maps"),
    ],
)
def test_a_formula_in_another_notation(written, advice):
    error = refusal(PDE.replace(RATE, written))
    assert (error.line, error.path[-1]) == (6, "rate")
    assert advice in error.cause


@pytest.mark.parametrize(
    ("base", "old", "new", "line", "advice"),
    [
        # Pasted text
        (PDE, "model:", "```yaml\nmodel:", 1, "Markdown code fence"),
        (PDE, "model:", "Try this:\n\n```\nmodel:", 3, "Markdown code fence"),
        (PDE, "  end: 10\n", "  end: 10\n```\n", 13, "Markdown code fence"),
        (PDE, "model:", "yaml\nmodel:", 1, "Markdown code fence"),
        (PDE, "model:", "% logistic\nmodel:", 1, "begins with #"),
        (PDE, "model:", "description: Growth: a test\nmodel:", 1, "put it in quotes"),
        (PDE, "  kind", "\tkind", 2, "spaces, not tabs"),
        (PDE, "kind: pde", "kind:pde", 2, "space after the colon"),
        (PDE, "rate:", "dn/dt =", 6, "write rate:"),
        # Numbers
        (PDE, PARAMETERS, "\n    r <- 1\n    K <- 10", 3, "name: value"),
        (PDE, "r: 1,", "r = 1,", 3, "name: value"),
        (PDE, "r: 1,", "r: [1, 2],", 3, "sweep: {vary: {model.parameters.r:"),
        (PDE, "K: 10", "K: Inf", 3, "finite"),
        (PDE, "K: 10", "K: 10 + sin(t)", 3, "under model.define"),
        (PDE, "K: 10", "K: 2*n", 3, "under model.define"),
        (PDE, "D: 0.1", "D: 0.1 km^2/yr", 3, "without its unit"),
        (PDE, "D: 0.1", "D: 1x10^-3", 3, "1e-3"),
        (PDE, "end: 10", "end: 10 years", 12, "without its unit"),
        (PDE, "end: 10", "end: 10,000", 12, "10000 for thousands"),
        (PDE, "end: 10", "end: 0:0.1:10", 12, "give one number"),
        (PDE, "cells: 100", "cells: 100x100", 8, "square brackets"),
        (PDE, "size: 50", "size: c(50, 50)", 8, "A list is written"),
        (PDE, "{n: 1}", "{n: n/2}", 10, "cannot depend on a density"),
        # Nesting
        (PDE, "  parameters", "parameters: {a: 1}\nb:\n  parameters", 3, "under 'model'"),
        (PDE, "space:", "  space:", 8, "at the top"),
        (PDE, "      diffusion", "    diffusion", 7, "indent 'diffusion' further"),
        (PDE, "      diffusion", "  diffusion", 7, "under each species"),
        (PDE, "time:", "boundary: periodic\ntime:", 11, "under 'space'"),
        (PDE, "time:", "analysis: {turing: {}}\ntime:", 11, "under 'theory'"),
        (PDE, "time:", "theory: [turing]\ntime:", 11, "theory: {equilibria: {}"),
        (PDE, "  densities: {n: 1}", "  n: 1", 10, "start: {densities: {n:"),
        (PDE, "time:\n  end: 10", "time: 10", 11, "time: {end: 100}"),
        (PDE, "model:\n  kind: pde\n", "kind: pde\nspecies:\n", 1, "on a line of its own"),
        # Other words
        (PDE, "kind: pde", "kind: ode", 2, "leave out 'space'"),
        (PDE, "kind: pde", "kind: integrodifference", 2, "write cml"),
        (PDE, "species:", "equations:", 4, "write 'species'"),
        (PDE, "rate:", "dn/dt:", 6, "write 'rate'"),
        (PDE, "diffusion:", "dispersal:", 7, "a pde moves by 'diffusion'"),
        (CML, "share: 1", "diffusion: 1", 7, "a cml moves by 'dispersal'"),
        (CML, "share: 1", "dispersal: {sigma: 2}", 7, "write 'range'"),
        (CML, "share: 1", "dispersal: {kernel: normal}", 7, "did you mean 'gaussian'"),
        (CML, "share: 1", "dispersal: {kernel: fat-tailed}", 7, "'fat-tailed' is not"),
        (PDE, "start:", "initial_conditions:", 9, "write 'start'"),
        (PDE, "end:", "tmax:", 12, "write 'end'"),
        (PDE, "cells: 100", "dx: 0.5", 8, "the number of 'cells'"),
        (PDE, "cells: 100", "cells: 100, boundary: zero-flux", 8, "'reflecting'?"),
        (PDE, "end: 10", "end: 10\n  method: ode45", 13, "leave 'method' out"),
        (PDE, "end: 10", "end: 10\n  method: Runge-Kutta", 13, "'Runge-Kutta' is not"),
    ],
    ids=lambda value: "" if value in (PDE, CML) else None,
)
def test_a_spec_written_from_habit(base, old, new, line, advice):
    assert base.count(old) == 1
    error = refusal(base.replace(old, new))
    assert advice in error.cause
    assert error.line == line


def test_advice_takes_no_name_from_a_user():
    named = "{r: 1, K: 10, D: 0.1, n_t: 1, Inf: 2, dt: 3, years: 4, α: 5, alpha: 6}"
    text = PDE.replace(PARAMETERS, named).replace(RATE, "n_t*Inf*dt*years*α*alpha − n")
    fenced = "description: |\n  ```\n  % text\n" + text
    assert resolve(Document.parse(fenced)).model.constants()["α"] == 5


@pytest.mark.parametrize("function", [*SPECIAL, "smooth", "sum_over"])
def test_every_special_function_says_where_it_belongs(function):
    arguments = ", ".join("n" * SPECIAL.get(function, 2))
    with pytest.raises(ValueError, match=rf"{function}\(\) cannot be used here; it belongs in \w"):
        check_formula(formula.parse(f"{function}({arguments})", SPECIAL), ["n"])


def test_a_spec_under_a_slightly_other_name(tmp_path):
    (tmp_path / "model.yaml.txt").write_text(PDE)
    with pytest.raises(InputError, match=r"did you mean .*model\.yaml\.txt\?"):
        Document.read(tmp_path / "model.yaml")
    with pytest.raises(InputError, match="spatialeco examples"):
        Document.read(tmp_path / "other.yaml")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["model.yaml"], "spatialeco run model.yaml --analyze"),
        (["outputs/model.h5"], "spatialeco analyze outputs/model.h5"),
        (["plot", "model.h5"], "spatialeco analyze RESULT"),
        (["analyse", "absent.h5"], "there is no such result"),
        (["run", "model.yaml", "--brief"], "add --analyze"),
        (["analyze", "model.h5", "--brief", "--all"], "only one of"),
    ],
)
def test_a_wrong_command(words, advice):
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 2
    assert advice in done.output
