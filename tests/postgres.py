"""PostgreSQL servers on loopback that only one test uses."""

import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import psycopg

from tests.running import free_port

_FOUND = [shutil.which("pg_ctl"), *Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")]
PG_CTL = next(filter(None, _FOUND), None)
_USER = "nobody" if os.geteuid() == 0 else None


class Postgres:
    def __init__(self, folder):
        self.port, self._folder, self._standbys = free_port(), Path(folder), []
        self.url = f"postgresql://sfr:hunter2@127.0.0.1:{self.port}/postgres"
        self._folder.mkdir(exist_ok=True)
        if _USER:
            shutil.chown(folder, _USER)

    def create(self):
        self._control("init", "-o", "-A trust -U sfr -E UTF8 --no-locale --no-sync")
        return self.start()

    def start(self):
        self._control("start", "-o", f"-p {self.port} -h 127.0.0.1 -k {self._folder}")
        return self

    def stop(self):
        self._control("stop", "-m", "immediate")

    def promote(self):
        self._control("promote")

    def standby(self):
        """A streaming copy of this server."""
        copy = Postgres(self._folder / f"standby-{len(self._standbys)}")
        self._standbys.append(copy)
        options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        self.tool("pg_basebackup", "-d", self.url, "-D", copy._folder / "data", *options)
        return copy.start()

    def sql(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def tool(self, name, *words):
        command = [Path(PG_CTL).resolve().with_name(name), *words]
        subprocess.run(command, user=_USER, cwd=self._folder, check=True, stdout=subprocess.DEVNULL)

    def end(self):
        for server in (*self._standbys, self):
            with suppress(subprocess.CalledProcessError):
                server.stop()

    def _control(self, *words):
        self.tool("pg_ctl", "-D", self._folder / "data", "-l", self._folder / "log", "-w", *words)
