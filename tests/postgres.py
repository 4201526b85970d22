"""PostgreSQL servers and poolers on loopback that only one test uses."""

import os
import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

from tests.loopback import free_port, wait_for

_FOUND = [shutil.which("pg_ctl"), *Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")]
PG_CTL = next(filter(None, _FOUND), None)
PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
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

    @contextmanager
    def frozen(self):
        """Stops this server's processes, whose sockets stay open, and then lets them go on."""
        first = psutil.Process(int((self._folder / "data/postmaster.pid").read_text().split()[0]))
        first.suspend()
        stopped = [first, *first.children()]
        try:
            for process in stopped:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in stopped:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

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


class PgBouncer:
    """A pooler in session mode, in front of a `Postgres`. It ends with the other `processes`."""

    def __init__(self, server, processes, pool_size):
        self._port, self._pool_size = free_port(), pool_size
        self._file = server._folder / "pgbouncer.ini"
        self.url = server.url.replace(f":{server.port}/", f":{self._port}/")
        self._configure(server)
        process = processes.run([PGBOUNCER, self._file], user=_USER)
        wait_for(lambda: "process up" in process.log.read_text(), seconds=20)

    def switch_to(self, server):
        """Send new sessions to another server, as after a failover."""
        self._configure(server)
        console = self.url.removesuffix("postgres") + "pgbouncer"
        with psycopg.connect(console, autocommit=True) as connection:
            connection.execute("RELOAD")

    def _configure(self, server):
        lines = [
            "[databases]",
            f"postgres = host=127.0.0.1 port={server.port} user=sfr",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {self._port}",
            "unix_socket_dir =",
            "auth_type = any",
            "admin_users = sfr",
            "pool_mode = session",
            f"default_pool_size = {self._pool_size}",
        ]
        self._file.write_text("\n".join(lines))
