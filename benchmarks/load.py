"""Load from wrk, for a few seconds, on a server that a benchmark has started on loopback."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.harness import Server

PUT_RATING = """
"PUT", "/users/" .. math.random(5000) .. "/ratings/" .. math.random(1000),
{["Content-Type"] = "application/json"}, '{"rating": 4}'
"""
_REPORT = """
done = function(run, latency)
  local e = run.errors
  print("result", (run.requests - e.status) / run.duration * 1e6, latency:percentile(50) / 1e3,
    latency:percentile(99) / 1e3, e.connect + e.read + e.write + e.status + e.timeout)
end
"""


class Load(NamedTuple):
    rate: float
    """Of successful requests, a second."""
    median: float
    tail: float
    errors: float


def load(
    server: Server,
    request: str,
    meanwhile: Callable[[], object] = lambda: None,
    *,
    seconds: int = 15,
    connections: int = 16,
) -> Load:
    """`request` is the arguments of `wrk.format`, in Lua."""
    if not shutil.which("wrk"):
        sys.exit("this benchmark needs wrk")
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(f"request = function() return wrk.format({request}) end{_REPORT}")
        script.flush()
        address = f"http://127.0.0.1:{server.connection.port}"
        command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "-s", script.name, address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
            while wrk.poll() is None:
                meanwhile()
                time.sleep(0.5)
            output = wrk.communicate()[0]
    return Load(*map(float, output.partition("result")[2].split()))
