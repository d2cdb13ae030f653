"""Where input and runs are kept: on a file system, or in object storage at `s3://BUCKET/KEY`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from glob import has_magic
from os import PathLike
from pathlib import Path
from typing import Any, cast

from .errors import Refused

# One slash is enough, as `Path("s3://bucket")` keeps only one. A single letter is a Windows drive.
_ADDRESS = re.compile(r"([A-Za-z][A-Za-z0-9+.:-]+):[/\\]+(.*)", re.DOTALL)
_BUCKET = re.compile(r"[\w.-]+")


def address(given: object) -> str | None:
    """`s3://BUCKET/KEY` if `given` is in object storage, and None if it is a local path."""
    if not (match := _ADDRESS.fullmatch(str(given))):
        return None
    # The rest is never quoted, as it may hold a password.
    scheme, rest = match[1].lower(), match[2].replace("\\", "/").rstrip("/")
    if scheme != "s3":
        raise Refused(
            f"{scheme}:// is not supported; give a local path or s3://BUCKET/KEY. To read a "
            "database, give a .sql file that holds the query, and set input.database"
        )
    if not _BUCKET.fullmatch(rest.partition("/")[0]):
        raise Refused(
            "an address in object storage is s3://BUCKET/KEY; keys go in the variables "
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server in AWS_ENDPOINT_URL"
        )
    return f"s3://{rest}"


def locate(given: Any) -> Path:
    """An absolute path. In object storage it is a `UPath`, which has the methods of a `Path`."""
    if not (url := address(given)):
        return Path(given).expanduser().absolute()
    try:
        import s3fs  # noqa: F401
        from upath import UPath
    except ImportError:
        raise Refused(f"{url} is in object storage, which needs the extra runoff[s3]") from None
    # Others publish and deliver files while we run, so no listing is remembered.
    return cast(Path, UPath(url, use_listings_cache=False))


def is_local(path: object) -> bool:
    return address(path) is None


def is_file(path: Path) -> bool:
    """Unlike `UPath.is_file`, it does not take a failed request for a file that is not there."""
    if is_local(path):
        return path.is_file()
    with reaching(path), suppress(FileNotFoundError):
        fs, bucket, key = _parts(path)
        try:
            return bool(key) and bool(fs.call_s3("head_object", Bucket=bucket, Key=key))
        except PermissionError:  # Also S3's answer for a missing key, if listing is restricted.
            return _first_key(path, "") == key
    return False


def is_folder(path: Path) -> bool:
    """It asks only about keys below `path`, as a policy for `runs/*` does not cover `runs`."""
    if is_local(path):
        return path.is_dir()
    with reaching(path), suppress(FileNotFoundError):
        try:
            return _first_key(path, "/") is not None or not _parts(path)[2]
        except PermissionError:
            if not is_file(path):  # One object may be read without leave to list.
                raise
    return False


def matching_objects(pattern: Path) -> list[Path]:
    """It does not ask about the folder that holds them, which a policy may not cover."""
    folder = next(place for place in (pattern, *pattern.parents) if not has_magic(str(place)))
    if folder == pattern or not is_folder(folder):
        return []
    with reaching(pattern):
        keys = _parts(pattern)[0].glob(str(pattern), withdirs=False)
    return [locate(f"s3://{key}") for key in keys]


def _parts(path: Any) -> tuple[Any, str, str]:
    bucket, _, key = path.path.partition("/")
    return path.fs, bucket, key


def _first_key(path: Path, ending: str) -> str | None:
    fs, bucket, key = _parts(path)
    found = fs.call_s3("list_objects_v2", Bucket=bucket, Prefix=key and key + ending, MaxKeys=1)
    return next((entry["Key"] for entry in found.get("Contents", ())), None)


def read_bytes(path: Path) -> bytes:
    """From object storage, in one request."""
    return path.read_bytes() if is_local(path) else cast(Any, path).fs.cat_file(str(path))


@contextmanager
def reaching(place: Path) -> Iterator[None]:
    """Turns the errors of object storage into refusals, or into errors that are worth a retry."""
    if is_local(place):
        yield
        return
    from botocore import exceptions

    try:
        yield
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
        raise Refused(
            f"There are no keys for {place}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE."
        ) from None
    except (exceptions.ConnectionError, exceptions.HTTPClientError) as error:
        raise ConnectionError(f"{place} cannot be reached: {error}") from None
    except (PermissionError, FileNotFoundError, exceptions.BotoCoreError) as error:
        raise Refused(f"{place} cannot be used: {error}") from None


def local_path(given: str | PathLike[str]) -> Path:
    """For what is never in object storage, so that no folder named `s3:` is made."""
    if match := _ADDRESS.fullmatch(str(given)):
        raise Refused(f"{match[1]}:// is not supported here; give a local path")
    return Path(given)


def anchored_database(url: str, folder: Path) -> str:
    """The same URL, with the path of a SQLite file counted from `folder`."""
    if not re.match(r"sqlite(\+\w+)?:///[^/]", url):
        return url
    from sqlalchemy import make_url

    parsed = make_url(url)
    file = folder / Path(parsed.database or "").expanduser()
    return parsed.set(database=str(file)).render_as_string()
