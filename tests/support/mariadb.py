"""A throwaway MariaDB server on loopback."""

import getpass
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from support.processes import free_port, not_installed, started, until


@contextmanager
def mariadb(password):
    """Yields the port of a server whose user `runoff` has this password and every right."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    if not (server := shutil.which("mariadbd", path=path)):
        not_installed("MariaDB's server")
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        setup, log = Path(folder, "setup.sql"), Path(folder, "log")
        setup.write_text(
            "create database claims;\n"
            f"grant all on *.* to runoff@'127.0.0.1' identified by '{password}';\n"
        )
        common = ["--no-defaults", f"--datadir={folder}/data", f"--user={getpass.getuser()}"]
        common += ["--innodb-log-file-size=4M", "--skip-name-resolve"]
        install = ["mariadb-install-db", *common, "--skip-test-db"]
        subprocess.run(install, check=True, capture_output=True)
        listening = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={folder}/socket"]
        command = [server, *common, *listening, f"--init-file={setup}"]
        with log.open("w") as file, started(command, stdout=file, stderr=file) as process:

            def ready():
                assert process.poll() is None, log.read_text()
                return "ready for connections" in log.read_text()

            until(ready, "MariaDB")
            yield port
