import pytest

from spatialeco import InputError
from spatialeco.runner import cgroups, resources

NONE = "9223372036854771712"
V1 = "30 2 0:3 {} {} rw shared:9 - cgroup cgroup rw,{}\n"
V2 = "31 2 0:4 / {} rw - cgroup2 cgroup2 rw,nsdelegate\n"
MACHINES = {
    "SLURM, version 2": {
        "proc/self/cgroup": "0::/system.slice/slurm.scope/job_7/step_0/task_0",
        "proc/self/mountinfo": V2.format("/sys/fs/cgroup"),
        "sys/fs/cgroup/system.slice/memory.max": "9000000",
        "sys/fs/cgroup/system.slice/slurm.scope/job_7/memory.max": "5000000",
        "sys/fs/cgroup/system.slice/slurm.scope/job_7/cpu.max": "50000 100000",
        "sys/fs/cgroup/system.slice/slurm.scope/job_7/step_0/task_0/memory.max": "max",
        "sys/fs/cgroup/system.slice/slurm.scope/job_7/step_0/task_0/cpu.max": "max 100000",
        "sys/fs/cgroup/system.slice/slurm.scope/job_8/memory.max": "1",
    },
    "SLURM, version 1": {
        "proc/self/cgroup": "5:cpu,cpuacct:/slurm/job_7\n4:memory:/slurm/job_7/step:0\n0::/",
        "proc/self/mountinfo": V1.format("/", r"/my\040groups", "memory")
        + V1.format("/", "/cpus", "cpu,cpuacct"),
        "my groups/memory.limit_in_bytes": NONE,
        "my groups/slurm/job_7/memory.limit_in_bytes": "5000000",
        "my groups/slurm/job_7/step:0/memory.limit_in_bytes": NONE,
        "cpus/slurm/cpu.cfs_quota_us": "50000",
        "cpus/slurm/cpu.cfs_period_us": "100000",
        "cpus/slurm/job_7/cpu.cfs_quota_us": "-1",
        "cpus/slurm/job_7/cpu.cfs_period_us": "100000",
    },
    "a container under a limit that it cannot see": {
        "proc/self/cgroup": "4:memory:/docker/abc/job\n3:cpu:/docker/abc",
        "proc/self/mountinfo": V1.format("/docker/abc", "/sys/fs/cgroup/memory", "memory"),
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": NONE,
        "sys/fs/cgroup/memory/job/memory.stat": "cache 1\nhierarchical_memory_limit 5000000",
        "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "50000",
        "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
    },
    "a container without /proc": {
        "sys/fs/cgroup/memory.max": "5000000",
        "sys/fs/cgroup/cpu.max": "50000 100000",
    },
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_least_limit_up_the_path_holds(machine, tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    assert cgroups.memory_limits() == cgroups.processor_limits() == []
    for name, text in MACHINES[machine].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cgroups.processor_limits() == [0.5]
    assert resources.usable_cpus() == 1
    with pytest.raises(InputError, match="limit here is 5 MB"):
        resources.require_memory(6e6)
