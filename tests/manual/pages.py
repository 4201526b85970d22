"""Reading the manual's pages, and running their code blocks."""

import json
import re
import shlex
import subprocess
import sys

from tests.samples import ROOT


def text_of(page):
    return (ROOT / page).read_text()


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", text_of(page))


def run_requests(page, server):
    """Run only a page's `curl` commands against a server, and return their answers as text."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    answers = []
    for line in lines:
        if line.startswith("curl "):
            words = shlex.split(line.replace("localhost:8000", f"127.0.0.1:{server.port}"))
            command = [*words, "--silent", "--fail-with-body", "--noproxy", "*"]
            run = subprocess.run(command, capture_output=True, text=True, timeout=60)
            assert run.returncode == 0, (page, line, run.stdout)
            answers.append(run.stdout)
    assert answers, page
    return answers


def run_script(page, server):
    """Run a page's shell blocks against a server, and return the JSON that they print."""
    script = "".join(blocks(page, "sh")).replace("localhost:8000", f"127.0.0.1:{server.port}")
    prelude = f"""
        python() {{ {shlex.quote(sys.executable)} "$@"; }}
        sfr() {{ python -m app "$@" >&2; }}
        curl() {{ command curl --silent --fail --noproxy '*' "$@" && echo; }}
    """
    run = subprocess.run(
        ["bash", "-ec", prelude + script], capture_output=True, text=True, timeout=180
    )
    assert run.returncode == 0, run.stderr
    return [json.loads(line) for line in run.stdout.splitlines()]
