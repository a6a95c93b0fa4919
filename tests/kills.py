"""python -m tests.kills [COUNT [CASE ...]]: kill runs at random moments, and resume them.

After each kill every result must open, and hold only frames that an unbroken run has. It must hold
all that the run had reported, and all that its checkpoint counts, which may never go back. Each
run that ends must equal the unbroken one, and is then begun anew.

Starting Python would cost more than all the rest, so a victim is a fork of this process, and does
a sweep's runs itself. But one kill in 40, and the last resume of each case, is of the real command,
with its workers.
"""

import argparse
import json
import os
import random
import select
import shutil
import signal
import struct
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

import h5py
import numpy as np

import spatialeco
from spatialeco.runner import run as running
from spatialeco.runner.watcher import Watcher
from spatialeco.store.checkpoint import Checkpoint
from spatialeco.store.layout import checkpoint_path, partial_path
from spatialeco.workflow.run import run_spec
from spatialeco.workflow.sweep import run as sweeping
from spatialeco.workflow.workers import Inline
from tests.conftest import Command, read_arrays
from tests.kill_cases import ALL_CASES, SHORTEST, lasting

OFTEN = {"SPATIALECO_CHECKPOINT_SECONDS": "0.02"}
STEPPING_SECONDS = 0.3  # of a whole case, whose end is chosen to suit this machine
REAL_EVERY, ANALYSED_EVERY = 40, 10


def differences(first, second):
    a, b = read_arrays(first), read_arrays(second)
    both = a.keys() & b.keys()
    unequal = [key for key in both if not np.array_equal(a[key], b[key], equal_nan=True)]
    return [*(a.keys() ^ b.keys()), *unequal]


def attribute(path, name):
    with h5py.File(path) as file:
        return json.loads(file.attrs[name])


def frames_held(partial, whole):
    """By track. Each must be the frame of the unbroken run, whose arrays are `whole`."""
    arrays = read_arrays(partial)
    held = {key.removesuffix("/frames"): int(n) for key, n in arrays.items() if "/frames" in key}
    for key, values in arrays.items():
        track = key.rpartition("/")[0]
        if track in held and values.shape[:1] == arrays[f"{track}/time"].shape:
            count = held[track]
            np.testing.assert_array_equal(values[:count], whole[key][:count], f"{partial}: {key}")
    return held


class Reporter(Watcher):
    """Sends the model time that a user would have been shown."""

    def __init__(self, pipe):
        self.pipe = pipe

    def progress(self, done, total):
        os.write(self.pipe, struct.pack("d", done))


class Victim:
    """One case, with its unbroken run."""

    def __init__(self, name, folder, rng):
        self.cli, self.rng, self.tally = Command(folder), rng, Counter()
        suffix = "" if "sweep" in ALL_CASES[name] else ".h5"
        self.output = folder / f"killed{suffix}"
        self.command = ("run", "model.yaml", "-o", self.output, "--resume", "--threads", 1, "-j", 2)
        end = SHORTEST
        for attempt in range(4):  # the first compiles, and the last is the one to compare with
            self.spec = spatialeco.load(folder / self.cli.write(lasting(ALL_CASES[name], end)))
            began = time.monotonic()
            self.run(unbroken := folder / f"unbroken{attempt}{suffix}", Watcher())
            lasted = time.monotonic() - began
            runs = sorted(unbroken.glob("runs/*.h5")) if self.spec.sweep else [unbroken]
            self.stepping = sum(attribute(run, "times")["stepping_seconds"] for run in runs)
            if attempt and self.stepping > STEPPING_SECONDS / 2:
                break
            if attempt:
                end *= round(STEPPING_SECONDS / self.stepping)
        self.longest_life = lasted - self.stepping / 2
        self.twins = {self.output / run.relative_to(unbroken): run for run in runs}
        self.arrays = {path: read_arrays(twin) for path, twin in self.twins.items()}
        self.saved = {}  # the frames that each run's last checkpoint counted

    def run(self, output, watcher):
        run_spec(self.spec, output, sweeping.Placement(1, 1), running.Reuse(resume=True), watcher)

    def fork_and_kill(self, seconds):
        """Returns whether it was still alive to be killed, and the progress that it reported."""
        heard, told = os.pipe()
        if (pid := os.fork()) == 0:
            try:
                self.run(self.output, Reporter(told))
                os._exit(0)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
        os.close(told)
        said, deadline = b"", time.monotonic() + seconds
        with open(heard, "rb", buffering=0) as pipe:
            while select.select([pipe], [], [], max(deadline - time.monotonic(), 0))[0]:
                if not (more := pipe.read(4096)):
                    break  # it has ended
                said += more
            else:
                os.kill(pid, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            said += pipe.read()
        assert status in (0, -signal.SIGKILL), "the run failed"
        return bool(status), struct.unpack("d", said[-8:])[0] if said else None

    def start_and_kill(self):
        """As a scheduler would: the command and its workers at once, after they have begun."""

        def written():
            return [changed(partial_path(path)) for path in self.twins]

        before, process = written(), self.cli.start(*self.command, start_new_session=True)
        while process.poll() is None and written() == before:
            time.sleep(0.002)
        time.sleep(self.rng.uniform(0, self.stepping / 2))
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        errors = process.communicate()[1]
        assert process.returncode in (0, -signal.SIGKILL), errors
        return bool(process.returncode), None

    def check(self, reported):
        for path, whole in self.arrays.items():
            partial = partial_path(path)
            checkpoint = Checkpoint.read(checkpoint_path(path))
            assert checkpoint or not checkpoint_path(path).exists(), "an unreadable checkpoint"
            if path.exists():
                continue
            held = frames_held(partial, whole) if partial.exists() else {}
            saved = checkpoint.frames if checkpoint else {}
            for track, count in self.saved.get(path, {}).items():
                assert saved.get(track, -1) >= count, f"{partial} went back past its checkpoint"
            for track, count in saved.items():
                assert held[track] >= count, f"{partial} lost saved frames of {track}"
            self.saved[path] = saved
            if reported is not None and not self.spec.sweep:
                shown = reported - self.spec.start.spin_up
                for track in ("fields", "means"):
                    due = np.count_nonzero(whole[f"{track}/time"] < shown)
                    assert held[track] >= due, f"{partial} lost reported frames of {track}"
            if held and self.tally["kills"] % ANALYSED_EVERY == 1:
                assert spatialeco.analyze(partial, figures=False)["run"]["kind"]

    def compare_and_clear(self):
        for path, twin in self.twins.items():
            assert not (unequal := differences(path, twin)), f"{path} differs in {unequal}"
            assert attribute(path, "details") == attribute(twin, "details")
            self.tally["results compared"] += 1
        shutil.rmtree(self.output) if self.spec.sweep else self.output.unlink()
        checkpoint_path(self.output).unlink(missing_ok=True)
        self.saved.clear()

    def suffer(self, kills):
        while self.tally["kills"] < kills:
            if self.tally["kills"] % REAL_EVERY == 1:
                killed, reported = self.start_and_kill()
            else:
                began, fresh = time.monotonic(), not self.saved
                killed, reported = self.fork_and_kill(self.rng.uniform(0, self.longest_life))
                if fresh and not killed:  # the machine was busier when the unbroken run was timed
                    self.longest_life = 0.6 * (time.monotonic() - began)
            self.tally["kills"] += killed
            self.check(reported)
            resumable = any(checkpoint_path(path).exists() for path in self.twins)
            self.tally["past a checkpoint"] += killed and resumable
            if all(path.exists() for path in self.twins):
                self.compare_and_clear()
        self.cli(*self.command)
        self.compare_and_clear()
        return self.tally


def changed(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=1000)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(ALL_CASES)}")
    parser.add_argument("--seed", default="0", help="for the moments of the kills")
    options = parser.parse_args()
    names = options.cases or list(ALL_CASES)
    if unknown := set(names) - ALL_CASES.keys():
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    os.environ.update(OFTEN)
    running._TICK = 0.01  # or a short life would see few reports and checkpoints
    sweeping._workers = lambda *_: Inline()
    total = Counter()
    for index, name in enumerate(names):
        began, kills = time.monotonic(), len(range(index, options.count, len(names)))
        with tempfile.TemporaryDirectory() as scratch:
            tally = Victim(name, Path(scratch), random.Random(name + options.seed)).suffer(kills)
        total += tally
        counts = ", ".join(f"{count} {what}" for what, count in tally.items())
        print(f"{name}: {counts} ({time.monotonic() - began:.0f} s)", flush=True)
    print(
        f"{total['kills']} kills, {total['past a checkpoint']} of them past a checkpoint: no frame "
        f"was lost, and all {total['results compared']} results were identical"
    )


if __name__ == "__main__":
    main()
