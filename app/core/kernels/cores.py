"""How many cores this process can keep busy.

A container with a CPU limit still sees all of its host's cores. The limit is a quota of CPU time in
each period, which is set on the process's control group (cgroup) or on one of that group's parents.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROCESS = Path("/proc/self")


def usable_cores() -> int:
    """The cores that the process may run on, or its CPU quota rounded up if that is less."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):  # Only Linux has these files.
        for folder in _cgroup_folders():
            if (quota := _quota(folder)) is not None:
                cores = min(cores, math.ceil(quota))
    return cores


def _cgroup_folders() -> Iterator[Path]:
    """The folders of the process's CPU cgroup, and of those parents that it can see."""
    groups = {}
    for line in (_PROCESS / "cgroup").read_text().splitlines():
        # "4:cpu,cpuacct:/docker/1f2e" in cgroup v1, and "0::/docker/1f2e" in v2.
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = Path(path)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = Path(path)
    for line in (_PROCESS / "mountinfo").read_text(errors="replace").splitlines():
        # "37 36 0:33 /docker/1f2e /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu": a container's
        # mount often starts at the container's own group, and not at the root of all groups.
        mount, _, filesystem = line.partition(" - ")
        top_group, mount_point = mount.split()[3:5]
        group = groups.get(filesystem.split()[0])
        if group is not None and group.is_relative_to(top_group):
            below = group.relative_to(top_group)
            for level in (below, *below.parents):
                yield mount_point / level


def _quota(folder: Path) -> float | None:
    """One cgroup's quota in cores, or None if it has none."""
    try:
        if (folder / "cpu.max").exists():  # cgroup v2
            quota, period = (folder / "cpu.max").read_text().split()
        else:
            quota = (folder / "cpu.cfs_quota_us").read_text().strip()
            period = (folder / "cpu.cfs_period_us").read_text()
    except OSError:
        return None
    if quota in ("max", "-1"):
        return None
    return int(quota) / int(period)
