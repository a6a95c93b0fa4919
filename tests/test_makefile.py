"""The Makefile's logic, with a script in place of spatialeco that logs what it is asked."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("make") or sys.platform == "win32", reason="make")

STAND_IN = """\
#!/bin/sh
echo "$@" >> calls
for last; do :; done
case "$1 $last" in
    run*.h5) mkdir -p "$(dirname "$last")"; touch "$last" ;;
    run*) mkdir -p "$last/runs"; touch "$last/sweep.json" ;;
    analyze*) mkdir -p "${2%.h5}"; touch "${2%.h5}/summary.json"; test ! -e "${2%.h5}/miss" ;;
esac
"""


@pytest.fixture
def make(tmp_path):
    files = {
        "configs/a.yaml": "# regression: quick\n",
        "configs/slow.yaml": "\n# regression: quick\n",
        "configs/maps/k.csv": "1\n",
        "experiments/paper/part/b.yaml": "# regression: quick\nsweep:\n",
        "spatialeco/code.py": "",
        "pyproject.toml": "",
        "env/bin/python": "",
        "env/bin/spatialeco": STAND_IN,
        "env/.installed": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "env/bin/spatialeco").chmod(0o755)
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)

    def make(*targets, status=0):
        """The calls that it made."""
        (tmp_path / "calls").write_text("")
        command, env = ["make", "VENV=env", "JOBS=2", *targets], {"PATH": os.environ["PATH"]}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        assert "warning" not in done.stderr
        return (tmp_path / "calls").read_text().splitlines()

    return make


def outputs(calls):
    return sorted(call.split()[-1] for call in calls if call.startswith("run"))


def test_regression_redoes_only_what_changed(make, tmp_path):
    both = ["outputs/a.h5", "outputs/paper/part/b"]
    calls = make("regression")
    assert outputs(calls) == both
    assert all("--jobs 1" in call for call in calls)
    # Without these, `run` would pass other code's results as up to date, or lose a stopped run.
    assert sum("--resume --force --same-code" in call for call in calls) == 2
    assert sum("--check" in call for call in calls) == 2
    assert make("regression") == []
    later = (tmp_path / "outputs/a/.checked").stat().st_mtime_ns + 1
    os.utime(tmp_path / "configs/a.yaml", ns=(later, later))
    assert outputs(make("regression")) == both[:1]
    (tmp_path / "outputs/a.h5").unlink()
    assert outputs(make("regression")) == both[:1]
    for name in ("spatialeco/code.py", "configs/maps/k.csv"):
        (tmp_path / name).write_text("2\n")
        os.utime(tmp_path / name, (0, 0))  # an edit counts even with an old date
        assert outputs(make("regression")) == both


def test_a_miss_fails_every_time_and_holds_up_nothing_else(make, tmp_path):
    (tmp_path / "outputs/a").mkdir(parents=True)
    (tmp_path / "outputs/a/miss").touch()
    assert len(outputs(make("regression", status=2))) == 2
    assert outputs(make("regression", status=2)) == ["outputs/a.h5"]


def test_reproduce_gives_sweeps_every_processor_and_ends_with_the_table(make):
    first, *_, last = calls = make("reproduce")
    assert "b.yaml" in first
    assert "--jobs" not in first
    assert outputs(calls) == ["outputs/a.h5", "outputs/paper/part/b", "outputs/slow.h5"]
    assert last == "overview -o outputs outputs/a outputs/slow outputs/paper/part/b"
    assert make("-j2", "reproduce") == [last]


def test_the_pattern_rule_and_the_sweep_target(make):
    calls = make("-j2", "outputs/a.h5", "outputs/slow.h5")
    assert ["--threads 1" in call for call in calls] == [True, True]
    assert make("outputs/a.h5") == []
    assert make("sweep", "SPEC=experiments/paper/part/b.yaml")[1] == "analyze outputs/paper/part/b"
    assert make("sweep", "SPEC=../mine.yaml")[0] == "run --same-code ../mine.yaml -o outputs/mine"
    make("sweep", status=2)


# Stands in for an interpreter of some version, whose `-m venv` copies it and whose pip only logs.
PYTHON = """\
#!/bin/sh
case "$1 $2" in
    "-m venv") mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; touch "$3/pyvenv.cfg" ;;
    "-m pip") echo "pip of {minor}" >> calls; test {minor} -ge 11 ;;
    *) exec {real} -c "import sys; sys.version_info = (3, {minor}, 0); $2" ;;
esac
"""


@pytest.fixture
def install(tmp_path):
    """Install with these interpreters on the PATH, in this order, and no other."""
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)
    (tmp_path / "pyproject.toml").touch()
    (tools := tmp_path / "tools").mkdir()
    for name in ("make", "mkdir", "cp", "touch", "rm", "mv", "cat", "cksum", "find", "grep", "awk"):
        (tools / name).symlink_to(shutil.which(name))
    pytest.importorskip("pip")

    def interpreter(name, minor):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(PYTHON.format(minor=minor, real=sys.executable))
        path.chmod(0o755)
        return str(path.parent)

    def install(pythons, *arguments, venv=".venv"):
        (tmp_path / "calls").write_text("")
        path = os.pathsep.join([*(interpreter(*item) for item in pythons.items()), str(tools)])
        command = ["make", f"VENV={venv}", f"{venv}/.installed", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env={"PATH": path}, capture_output=True)
        return done.stderr.decode() if done.returncode else (tmp_path / "calls").read_text()

    install.interpreter = interpreter
    return install


@pytest.mark.parametrize("good", ["old/python3.12", "a later one/python3"])
def test_an_old_python_is_passed_over_and_what_it_left_is_replaced(install, tmp_path, good):
    assert "needs Python 3.11 or later" in install({"old/python3": 8})
    assert not (tmp_path / ".venv").exists()
    install.interpreter(".venv/bin/python", 8)
    pythons = {"old/python3": 8, good: 12}
    assert "old/python3 is not that" in install(pythons, "PYTHON=old/python3")
    assert install(pythons) == "pip of 12\n"
    assert install(pythons) == ""
    (tmp_path / ".venv/bin/python").unlink()
    (tmp_path / ".venv/bin/python").symlink_to("/a/python/that/was/removed")
    assert install(pythons) == "pip of 12\n"


def test_an_environment_of_the_users_is_never_deleted(install, tmp_path):
    install.interpreter("mine/bin/python", 8)
    assert "choose another VENV" in install({"new/python3": 11}, venv="mine")
    (tmp_path / "mine/pyvenv.cfg").touch()
    assert install({"new/python3": 11}, venv="mine") == "pip of 11\n"
    assert len(list(tmp_path.glob("mine.old-*/bin/python"))) == 1
