"""`runoff prefect`: Prefect's own commands, on the server of a running `runoff serve`."""

import os
import subprocess
import sys
from argparse import Namespace

from ...data_contracts.errors import Refused
from ..serving.home import Home
from .options import request_from


def prefect(options: Namespace) -> int:
    options.json = True  # Standard output is Prefect's alone.
    store = request_from(options).store
    home = Home.of(store)
    if not (address := home.serving_at(options.name)):
        raise Refused(
            f"No `runoff serve` is running a server of its own for {store}. Give the --config, "
            "--out and --name that it was given, before Prefect's command."
        )
    access = {"PREFECT_API_URL": f"{address}/api", "PREFECT_API_AUTH_STRING": home.key()}
    command = [sys.executable, "-P", "-m", "prefect", *options.words]
    return subprocess.run(command, env=os.environ | access, check=False).returncode
