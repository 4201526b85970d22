"""What can be checked of the container without an engine.

The Dockerfile's steps and the compose services' commands are replayed as an unprivileged user,
with a scratch folder standing in for `/` and loopback for the network.
"""

import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.calls import ok, post_ratings
from tests.running import free_port, wait_for
from tests.samples import ROOT, genre_rows

TOOLS = Path(sys.executable).parent
USER = "nobody" if os.geteuid() == 0 else None
# Root's own Python may be in a folder that others cannot read.
PYTHON = "/usr/bin/python3" if USER else sys.executable
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "SFR_API_KEY": "full"}


class Image:
    def __init__(self, root, processes):
        self.root, self._processes, self.steps = root, processes, {}
        kept = {k: v for k, v in os.environ.items() if re.match(r"(?i)pip_|ssl_|.*_proxy", k)}
        self.environment = kept | {"HOME": str(root), "PATH": f"{root}/bin:/usr/bin:/bin"}
        self._make(root / "bin")
        (root / "bin/python").symlink_to(PYTHON)
        text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
        for instruction, rest in re.findall(r"(?m)^([A-Z]+) (.*)", text):
            self.steps[instruction] = rest
            self._replay(instruction, re.sub(r"/(src|opt|data|var)\b", rf"{root}/\1", rest))

    def start(self, command, **environment):
        options = {"env": self.environment | environment, "cwd": self.folder, "user": USER}
        return self._processes.run(["env", *command], **options)

    def succeeds(self, command, **environment):
        process = self.start(command, **environment)
        assert process.wait(900) == 0, process.log.read_text()

    def _make(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        for path in (self.root, *self.root.rglob("*")) if USER else ():
            os.chown(path, 65534, -1, follow_symlinks=False)

    def _replay(self, instruction, rest):
        if instruction == "WORKDIR":
            self.folder = Path(rest)
            self._make(self.folder)
        elif instruction == "ENV":
            expanded = rest.replace("$PATH", self.environment["PATH"])
            self.environment |= dict(pair.split("=", 1) for pair in shlex.split(expanded))
        elif instruction == "COPY" and not rest.startswith("--from"):
            *sources, target = rest.split()
            for source in sources:
                assert f"!{source}" in (ROOT / ".dockerignore").read_text().split()
                copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
                copy(ROOT / source, self.folder / target)
            self._make(self.folder)
        elif instruction == "RUN" and not rest.startswith("useradd"):  # That one needs root.
            self.succeeds(["sh", "-c", rest])


def environment_of(service, **given):
    """With compose's `${NAME:-default}` and `${NAME:?error}` filled in."""

    def value(match):
        return (SECRETS | given)[match[1]] if match[2] == "?" else given.get(match[1], match[3])

    variables = COMPOSE[service].get("environment", {})
    return {k: re.sub(r"\$\{(\w+):([-?])(.*?)\}", value, text) for k, text in variables.items()}


@pytest.mark.parametrize(
    "command",
    [
        ["hadolint", ROOT / "Dockerfile"],
        ["check-jsonschema", "--builtin-schema=vendor.compose-spec", ROOT / "docker-compose.yml"],
    ],
    ids=["hadolint", "compose"],
)
def test_the_files_are_valid(command, processes):
    process = processes.run([TOOLS / command[0], *command[1:]])
    assert process.wait(120) == 0, process.log.read_text()


def test_no_secret_is_built_in():
    for service in COMPOSE.values():
        for name, text in service.get("environment", {}).items():
            assert not re.search("PASSWORD|KEY", name) or re.fullmatch(r"\$\{\w+:(\?.*|-)\}", text)


def test_the_image_alone_and_each_compose_service(postgres, processes):
    with tempfile.TemporaryDirectory() as folder:
        try:
            image = Image(Path(folder), processes)
            assert image.steps["USER"] not in ("0", "root")
            check_alone(image, processes)
            check_compose(image, processes, postgres.port)
        finally:
            processes.end_all()


def serving(image, processes, command, **environment):
    port = free_port()
    environment |= {"SFR_HOST": "127.0.0.1", "SFR_PORT": str(port)}
    server = processes.client(image.start(command, **environment), port).when_ready()
    assert server.process.uids().effective != 0
    image.succeeds(json.loads(image.steps["HEALTHCHECK"].partition("CMD")[2]), **environment)
    server.headers["X-API-Key"] = SECRETS["SFR_API_KEY"]
    ok(post_ratings(server, genre_rows()))
    assert server.rebuild()["status"] == "succeeded"
    assert ok(server.get("/users/u0/predictions"))["predictions"][0]["basis"] == "graph"


def check_alone(image, processes):
    serving(image, processes, json.loads(image.steps["CMD"]), SFR_API_KEY=SECRETS["SFR_API_KEY"])
    assert (image.root / "data/sfr.db").exists()


def check_compose(image, processes, database_port):
    scheduler = f"127.0.0.1:{free_port()}"

    def local(text):
        text = text.replace("@db/sfr", f"@127.0.0.1:{database_port}/postgres")
        return text.replace("dask-scheduler:8786", scheduler)

    def parts(service):
        variables = environment_of(service, SFR_DASK_SCHEDULER=f"tcp://{scheduler}")
        return [*map(local, COMPOSE[service]["command"])], {
            k: local(v) for k, v in variables.items()
        }

    others = {}
    for service in sorted(COMPOSE.keys() - {"api", "db"}):
        command, environment = parts(service)
        others[service] = image.start(command, **environment)
    command, environment = parts("api")
    serving(image, processes, command, **environment)
    wait_for(lambda: "rebuild succeeded" in others["worker"].log.read_text())
    assert "Receive client connection" in others["dask-scheduler"].log.read_text()
