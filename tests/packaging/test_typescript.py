"""A TypeScript client that is generated from the OpenAPI document compiles, and reads answers."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from app.settings import Settings
from tests.calls import ok, post_ratings
from tests.manual.pages import blocks
from tests.running import serving_in_a_thread


def run(command):
    done = subprocess.run(command.split(), capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not shutil.which("npm"), reason="npm is not installed")
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_manuals_client_and_a_plain_one_compile_and_run(movies):
    shutil.copytree(Path(__file__).parent / "typescript", ".", dirs_exist_ok=True)
    run("npm install --ignore-scripts --no-audit --no-fund --no-package-lock")
    ok(post_ratings(movies, [("ann", "m0", 5), ("ann", "m1", 1)]))
    Path("openapi.json").write_text(json.dumps(ok(movies.get("/openapi.json"))))
    run("node_modules/.bin/openapi-typescript openapi.json -o sfr.d.ts")
    Path("manual.ts").write_text("".join(blocks("docs/guides/clients.md", "ts")))

    with serving_in_a_thread(Settings()) as server:
        for source in map(Path, ["manual.ts", "lists.ts"]):
            text = source.read_text().replace("localhost:8000", f"127.0.0.1:{server.port}")
            source.write_text(text)
        options = "--strict --target es2022 --module esnext --moduleResolution bundler"
        run(f"node_modules/.bin/tsc {options} manual.ts lists.ts")
        by_the_manual, plainly = run("node manual.js"), run("node lists.js")

    full = ok(movies.get("/users/ann/predictions"))["predictions"][0]
    basic = ok(movies.get("/users/ann/recommendations?view=basic"))["recommendations"][0]
    assert f"{full['basis']} {full['explanation']['text']}" in by_the_manual
    assert f"{basic['item_id']} {basic['reason']}" in by_the_manual
    assert f"{full['basis']} {full['explanation']['text']}" in plainly
