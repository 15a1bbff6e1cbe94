"""A private PostgreSQL server, on a Unix socket in a folder of its own."""

import contextlib
import glob
import os
import shutil
import signal
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import pytest


class Postgres:
    def __init__(self, replica_of=None):
        found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))
        if not found:
            pytest.skip("needs PostgreSQL; scripts/test installs it")
        self._bin, self.folder = os.path.dirname(found[-1]), tempfile.mkdtemp()
        self._as = {"cwd": self.folder}
        if os.geteuid() == 0:  # the server refuses to run as root
            shutil.chown(self.folder, "postgres")
            self._as["user"] = "postgres"
        if replica_of is None:
            self._run("initdb", "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        else:
            primary = "-h", replica_of.folder, "-U", "postgres"
            self._run(
                "pg_basebackup", "-D", "data", *primary, "--write-recovery-conf", "--checkpoint=fast", "--no-sync"
            )
        self.start()

    def _run(self, tool, *arguments, check=True):
        return subprocess.run([f"{self._bin}/{tool}", *arguments], check=check, capture_output=True, **self._as)

    def start(self):
        command = [f"{self._bin}/postgres", "-D", "data", "-k", self.folder, "-c", "listen_addresses="]
        command += ["-c", "fsync=off"]  # no test cuts the power
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self._as)
        for _ in range(200):
            if self._run("pg_isready", "-h", self.folder, check=False).returncode == 0:
                return
            time.sleep(0.1)
        raise TimeoutError("PostgreSQL did not start")

    def create(self, *flags):
        name = f"db{uuid.uuid4().hex}"
        self._run("createdb", "-h", self.folder, "-U", "postgres", *flags, name)
        return f"postgresql://postgres@/{name}?host={self.folder}"

    @contextlib.contextmanager
    def frozen(self):
        """Stop the server's processes, which leaves their connections open."""
        pid = self._process.pid
        os.kill(pid, signal.SIGSTOP)
        children = [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
        try:
            for child in children:
                os.kill(child, signal.SIGSTOP)
            yield
        finally:
            for process in (*children, pid):
                os.kill(process, signal.SIGCONT)

    def ask(self, statement):
        return self._run("psql", "-h", self.folder, "-U", "postgres", "-Atc", statement).stdout.decode().strip()

    def halt(self, mode="fast"):
        """The mode ``immediate`` is a crash: nothing more is written, or sent to a replica."""
        self._run("pg_ctl", "-D", "data", "-m", mode, "--no-wait", "stop")
        self._process.wait(30)

    def stop(self):
        if self._process.poll() is None:
            self.halt()
        shutil.rmtree(self.folder)
