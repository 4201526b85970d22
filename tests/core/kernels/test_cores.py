"""CPU quotas, in copies of the files that Linux shows to a process on a host with 64 cores."""

import os
from pathlib import Path

import pytest

from app.core.kernels import cores

V1 = "cgroup cgroup rw,cpu,cpuacct"
V2 = "cgroup2 cgroup2 rw"


@pytest.fixture(autouse=True)
def host(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "_PROCESS", tmp_path)


def cores_with(groups, top_group, filesystem, files):
    Path("cgroup").write_text(groups)
    Path("mountinfo").write_text(
        "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"37 20 0:33 {top_group} {Path.cwd()}/mount ro,nosuid master:9 - {filesystem}\n"
    )
    for name, text in files.items():
        Path("mount", name).parent.mkdir(parents=True, exist_ok=True)
        Path("mount", name).write_text(f"{text}\n")
    return cores.usable_cores()


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("200000 100000", 2),
        ("250000 100000", 3),
        ("10000 100000", 1),
        ("200000 50000", 4),
        ("9900000 100000", 64),
        ("max 100000", 64),
        ("unheard of", 64),
    ],
)
def test_a_v2_quota(limit, expected):
    assert cores_with("0::/\n", "/", V2, {"cpu.max": limit}) == expected


@pytest.mark.parametrize("top_group", ["/", "/docker/1f2e"])
@pytest.mark.parametrize(("quota", "expected"), [(150_000, 2), (-1, 64)])
def test_a_v1_quota(top_group, quota, expected):
    groups = "5:cpu,cpuacct:/docker/1f2e\n3:cpuset:/other\n0::/other\n"
    folder = "docker/1f2e" if top_group == "/" else "."
    files = {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}
    assert cores_with(groups, top_group, V1, files) == expected


def test_the_tightest_quota_among_a_groups_parents_counts():
    files = {
        "pods/cpu.max": "800000 100000",
        "pods/ours/cpu.max": "300000 100000",
        "pods/ours/api/cpu.max": "max 100000",
        "pods/other/cpu.max": "100000 100000",
    }
    assert cores_with("0::/pods/ours/api\n", "/", V2, files) == 3


def test_a_system_without_cgroups_has_all_its_cores():
    assert cores.usable_cores() == 64
