"""Code for a processor with no extensions: no wide vectors, and no fused multiply-add."""

import numpy as np

from spatialeco.jit import cache_files, target

# A cosine between reflecting sides is a mode of the differences too, so its decay is known.
MODEL = """
model:
  kind: pde
  species: {u: {growth: -0.3, diffusion: 0.5}}
space: {size: [13], cells: [13], boundary: reflecting}
start: {densities: {u: 1 + cos(2*pi*x/13)}}
time: {end: 2}
"""


def test_each_processor_has_its_own_files(monkeypatch):
    monkeypatch.setattr(target, "description", target.description.__wrapped__)
    paths = set()
    for processor in (("generic", ""), ("haswell", "+avx2"), ("haswell", "+avx2,+fma")):
        monkeypatch.setattr(target, "processor", lambda processor=processor: processor)
        paths.add(cache_files.path_of(target.description, "()", ".code"))
    assert len(paths) == 3


def test_a_generic_processor_gets_the_exact_answer(cli, arrays, tmp_path):
    spec, env = cli.write(MODEL), {"NUMBA_CPU_NAME": "generic"}
    euler = ("--set", "time.step=0.01", "--set", "time.method=euler")
    cli("run", spec, "-o", "euler.h5", *euler, env=env)
    cli("run", spec, "-o", "default.h5", env=env)

    wave = np.cos(2 * np.pi * (np.arange(13) + 0.5) / 13)
    rates = np.array([-0.3, -0.3 - 2 * np.sin(np.pi / 13) ** 2])
    for name, (level, height), tolerance in (
        ("euler", (1 + 0.01 * rates) ** 200, 1e-13),
        ("default", np.exp(2 * rates), 1e-4),
    ):
        last = arrays(tmp_path / f"{name}.h5")["fields/u"][-1]
        np.testing.assert_allclose(last, level + height * wave, atol=tolerance, rtol=0)
