"""The image, built from the Dockerfile by buildah, which needs no container engine.

Its base is a minimal Debian with Python, under the name in `FROM`. The commands run in a chroot,
on this machine's loopback: as the image's user, and then as an unknown user on a read-only root.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet
import pytest
import yaml

from tests.calls import ok
from tests.loopback import free_port, wait_for
from tests.samples import ROOT, real_file

TOOLS = Path(sys.executable).parent
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "SFR_API_KEY": "full"}
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
COUNT_COMPILATIONS = """
from numba.core import event
with event.install_recorder("numba:compile") as compilations:
    from app.service.warmup import warm_up
    warm_up()
print(len(compilations.buffer))
"""


class Image:
    def __init__(self, folder, processes):
        self._processes, self._restrictions = processes, []
        self._buildah = ["buildah", "--storage-driver=vfs"]
        self._buildah += [f"--root={folder}/images", f"--runroot={folder}/run"]
        (base,) = {*re.findall(r"(?m)^FROM (\S+)", (ROOT / "Dockerfile").read_text())}
        self._make_base(folder / "debian", base)
        options = ["--isolation=chroot", "--pull-never", "--format=docker", "--tag=sfr"]
        self.buildah("build", *options, ROOT)
        self.config = json.loads(self.buildah("inspect", "--type=image", "sfr"))["Docker"]["config"]
        self.buildah("from", "--pull-never", "--name=container", "sfr")

    def buildah(self, *words):
        return finished(self._processes.run([*self._buildah, *words]))

    def start(self, command, **environment):
        options = [f"--env={name}={value}" for name, value in environment.items()]
        run = ["run", "--isolation=chroot", *self._restrictions, *options, "container"]
        return self._processes.run([*self._buildah, *run, "--", *command])

    def restrict(self):
        """From now on, run in a fresh container, as an unknown user id on a read-only root.

        buildah has no `--read-only`, so the image's folders are mounted read-only over themselves.
        Only `/data` and `/tmp` stay writable, as volumes would.
        """
        self.buildah("rm", "container")
        self.buildah("from", "--pull-never", "--name=container", "sfr")
        self._restrictions = ["--user=54321:0"]
        root = Path(self.buildah("mount", "container").strip())
        for name in ("etc", "home", "opt", "usr", "var"):
            self._restrictions.append(f"--volume={root / name}:/{name}:ro")

    def _make_base(self, root, name):
        packages = "--include=python3,python3-venv,python-is-python3"
        release = name.rpartition("-")[2]
        finished(self._processes.run(["debootstrap", "--variant=minbase", packages, release, root]))
        shutil.copy(CERTIFICATES, root / "etc/certificates.crt")
        (root / "etc/pip.conf").write_text(
            "[global]\ncert = /etc/certificates.crt\ntimeout = 180\n"
        )
        self.buildah("from", "--name=base", "scratch")
        self.buildah("copy", "base", root, "/")
        self.buildah("config", "--env=PATH=/usr/sbin:/usr/bin:/sbin:/bin", "base")
        self.buildah("commit", "--rm", "base", name)


def finished(process):
    assert process.wait(1500) == 0, process.log.read_text()[-5000:]
    return process.log.read_text()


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


def test_dasks_workers_get_the_password_with_which_they_read_their_partitions():
    assert environment_of("dask-worker")["PGPASSWORD"] == environment_of("db")["POSTGRES_PASSWORD"]


def test_the_image_alone_and_each_compose_service(postgres, processes):
    if os.geteuid() != 0 or not all(map(shutil.which, ("buildah", "debootstrap"))):
        pytest.skip("building the image needs root, buildah and debootstrap")
    # As Parquet, which needs the most of what the image keeps of Arrow.
    ratings = pyarrow.csv.read_csv(real_file("ml-100k/ratings.csv.gz"))
    pyarrow.parquet.write_table(ratings, "ratings.parquet")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        try:
            image = Image(Path(folder), processes)
            assert finished(image.start(["id", "-u"])).split() == ["10001"]
            print(finished(image.start(["du", "-sm", "/opt/venv"])))
            check_alone(image, processes)
            check_compose(image, processes, postgres.port)
            processes.end_all()
            postgres.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
            check_restricted(image, processes, postgres.port)
        finally:
            processes.end_all()


def serving(image, processes, command, **environment):
    port = free_port()
    environment |= {"SFR_HOST": "127.0.0.1", "SFR_PORT": str(port)}
    _, *health_check = image.config["Healthcheck"]["Test"]
    assert image.start(health_check, **environment).wait(60) != 0
    server = processes.client(image.start(command, **environment), port).when_ready()
    finished(image.start(health_check, **environment))
    server.headers["X-API-Key"] = SECRETS["SFR_API_KEY"]
    summary = ok(server.post("/imports/ratings", content=Path("ratings.parquet").read_bytes()))
    assert summary["stored"] == 100_000
    assert server.rebuild()["status"] == "succeeded"
    predictions = ok(server.get("/users/1/predictions"))["predictions"]
    assert [one["basis"] for one in predictions] == ["graph"] * 10
    assert ok(server.get("/users/1/interest-centers"))["rated"]


def check_alone(image, processes):
    serving(image, processes, image.config["Cmd"], SFR_API_KEY=SECRETS["SFR_API_KEY"])
    finished(image.start(["test", "-s", "/data/sfr.db"]))


def check_restricted(image, processes, database_port):
    image.restrict()
    assert finished(image.start(["id", "-u"])).split() == ["54321"]
    write = image.start(["touch", "/var/cache/sfr/file"])
    assert (write.wait(60), "Read-only file system" in write.log.read_text()) == (1, True)
    assert finished(image.start(["python", "-c", COUNT_COMPILATIONS])).split() == ["0"]
    check_alone(image, processes)
    check_compose(image, processes, database_port)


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
    assert "slower way" not in others["worker"].log.read_text()  # Dask's worker read the database.
