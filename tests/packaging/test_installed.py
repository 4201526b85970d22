"""The package outside its checkout: from a wheel and from a git URL, with no extras."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.calls import ok
from tests.loopback import free_port
from tests.samples import ROOT, genre_rows


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_import_rebuild_and_serve(source, tmp_path, processes):
    def run(*command):
        process = processes.run(list(map(str, command)))
        assert process.wait(900) == 0, process.log.read_text()

    run(sys.executable, "-m", "venv", "venv")
    pip, sfr, package = "venv/bin/pip", "venv/bin/sfr", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(pip, "install", "--constraint", ROOT / "constraints.txt", package)

    # The user's own `app` must not be mistaken for ours.
    Path("app").mkdir()
    Path("app/__init__.py").write_text("raise SystemExit('the wrong app')")
    Path("r.csv").write_text("".join(f"{u},{i},{r}\n" for u, i, r in genre_rows()))
    run(sfr, "import", "ratings", "r.csv")
    run(sfr, "rebuild")
    port = free_port()
    server = processes.client(processes.run([sfr, "serve", f"--port={port}"]), port).when_ready()
    assert ok(server.get("/users/u0/predictions"))["predictions"][0]["basis"] == "graph"
    assert server.get("/static/explorer.js").status_code == 200
    assert server.rebuild()["graph_version"] == 2
    demo = subprocess.run([sfr, "demo"], capture_output=True, text=True, timeout=120)
    assert (demo.returncode, ".[demo]" in demo.stderr) == (1, True)
