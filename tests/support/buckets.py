"""An S3-compatible server on loopback, with made-up keys and no other source of credentials."""

import os
import sys
from contextlib import contextmanager, suppress

import httpx

from support.processes import free_port, started, until


def only_this_server(endpoint, environment):
    kept = {name: v for name, v in environment.items() if not name.startswith(("AWS_", "FSSPEC_"))}
    return kept | {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up-too",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_MAX_ATTEMPTS": "1",
        "BOTO_CONFIG": os.devnull,
        "no_proxy": "127.0.0.1",
    }


@contextmanager
def object_storage(log):
    """Yields the server's address."""
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port]
    env = only_this_server(endpoint, os.environ)

    def answers():
        assert server.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return httpx.get(f"{endpoint}/moto-api/", trust_env=False)

    with log.open("w") as file, started(command, env=env, stdout=file, stderr=file) as server:
        until(answers, "the object storage")
        yield endpoint
