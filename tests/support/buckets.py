"""An S3-compatible server on loopback, with made-up keys and no other source of credentials."""

import logging
import os
import threading
from contextlib import contextmanager
from fnmatch import fnmatchcase as fnmatch

from werkzeug import Request, Response
from werkzeug.serving import make_server

_ACTIONS = {
    "GET": "s3:GetObject",
    "HEAD": "s3:GetObject",
    "PUT": "s3:PutObject",
    "DELETE": "s3:DeleteObject",
}
_DENIED = "<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"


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


class Policy:
    """Stands before moto, which has no conditions, and refuses as S3 would under an IAM policy."""

    def __init__(self, app):
        self._app, self.statements, self.kms_key, self.refused = app, None, None, []
        self.withheld = None
        """A method and a pattern of keys to refuse, whatever the policy says."""

    def __call__(self, environment, respond):
        request = Request(environment)
        method, place = request.method, request.path.strip("/")
        key = request.headers.get("x-amz-server-side-encryption-aws-kms-key-id")
        denied = method == "PUT" and self.kms_key and key != self.kms_key
        if self.withheld and method == self.withheld[0] and fnmatch(place, self.withheld[1]):
            denied = True
        if self.statements and not self._allows(method, place, request.args.get("prefix", "")):
            denied = True
            self.refused.append(f"{method} {request.full_path}")
        if not denied:
            answer = Response.from_app(self._app, environment, buffered=True)
            # Whoever may not list the whole bucket may not learn that a key is missing.
            if not (self.statements and answer.status_code == 404):
                return answer(environment, respond)
        else:
            request.get_data()
        return Response(_DENIED, 403)(environment, respond)

    def _allows(self, method, place, prefix):
        action = _ACTIONS.get(method) if "/" in place else method == "GET" and "s3:ListBucket"
        for statement in self.statements:
            prefixes = statement.get("Condition", {}).get("StringLike", {}).get("s3:prefix", "*")
            covered = any(fnmatch(f"arn:aws:s3:::{place}", one) for one in statement["Resource"])
            if (
                action in statement["Action"]
                and covered
                and any(fnmatch(prefix, p) for p in prefixes)
            ):
                return True
        return False


@contextmanager
def object_storage():
    """Yields the server's address, and its policy, which allows everything until it is set."""
    from moto.server import create_backend_app

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    policy = Policy(create_backend_app("s3"))
    server = make_server("127.0.0.1", 0, policy, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.port}", policy
    finally:
        server.shutdown()
