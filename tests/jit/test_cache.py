import sys

import numpy as np

MODEL = """
model:
  kind: pde
  parameters: {a: 1}
  species: {u: {growth: a*exp(-u) - log(1 + u), diffusion: 0.1}}
space: {size: [4], cells: [13]}
start: {densities: {u: 1 + cos(x)}}
time: {end: 1, step: 0.1, method: euler}
"""


def test_the_cache_survives_rivals_and_damage_and_serves_new_parameters(cli, arrays, tmp_path):
    cache, spec = tmp_path / "cache", cli.write(MODEL)
    env = {"SPATIALECO_CACHE": str(cache)}
    rivals = [cli.start("run", spec, "-o", f"{n}.h5", env=env) for n in "ab"]
    assert [(rival.communicate(), rival.returncode)[1] for rival in rivals] == [0, 0]
    files = {path: path.stat().st_mtime_ns for path in cache.glob("*.[bc]*")}
    kernels = {path: path.stat().st_size for path in files if path.name.startswith("last-")}

    changes = ("--set", "model.parameters.a=2", "--set", "model.species.u.diffusion=0.2")
    timing = {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = cli("run", spec, "-o", "other.h5", *changes, env=env | timing).stderr.split()
    assert "numpy" in imports and ("numba" not in imports or sys.platform != "linux")
    assert {path: path.stat().st_mtime_ns for path in cache.glob("*.[bc]*")} == files

    for kernel, size in kernels.items():
        kernel.write_bytes(kernel.read_bytes()[: size // 2])
    cli("run", spec, "-o", "c.h5", env=env)
    assert kernels and all(path.stat().st_size > size * 0.9 for path, size in kernels.items())
    first, second, again = (arrays(tmp_path / f"{n}.h5")["fields/u"] for n in "abc")
    assert np.array_equal(first, second) and np.array_equal(first, again)
    assert not np.allclose(first, arrays(tmp_path / "other.h5")["fields/u"])


def test_a_plain_processor_with_nowhere_to_cache_gives_the_same_numbers(cli, run, arrays, tmp_path):
    (tmp_path / "file").touch()
    env = {"SPATIALECO_CACHE": str(tmp_path / "file" / "cache"), "NUMBA_CPU_NAME": "generic"}
    plane = MODEL.replace("[4]", "[4, 3]").replace("[13]", "[13, 5]").replace("(x)", "(x*y)")
    said = cli("run", cli.write(plane), "-o", "plain.h5", env=env).stderr
    assert said.count("warning: the kernel cache") == 1
    found, native = arrays(tmp_path / "plain.h5"), arrays(run(plane))
    np.testing.assert_allclose(found["fields/u"], native["fields/u"], rtol=1e-13)
