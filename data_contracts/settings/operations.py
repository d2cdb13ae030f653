"""Where and when runs happen. Nothing here changes a reserve."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, PlainValidator, field_validator

from ..locations import address
from .section import Section


def _location(given: object) -> object:
    # As a path, a URL would no longer be known for one, and its password would be shown.
    if url := address(given):
        return url
    if not isinstance(given, str | PathLike):
        raise ValueError("must be a path, or s3://BUCKET/KEY")
    return Path(given)


Location = Annotated[Path | str, PlainValidator(_location)]
"""A `Path` if it is local, and text if it is in object storage."""


class ExecutionSettings(Section):
    """Where a run reads, works and publishes. Nothing here changes a reserve."""

    inputs: tuple[Location, ...] = ()
    """Files, folders or patterns to read when the command names none, here or at `s3://`."""
    store: Location = Path("runs")
    """The folder that holds the published runs, or `s3://BUCKET/FOLDER`."""
    keep_inputs: bool = True
    """Keep one copy of each input file and each query's result in the store, so that a run can
    still be reproduced after its extract has been overwritten. A frame is always kept."""
    kms_key: str | None = Field(default=None, min_length=1)
    """The KMS key with which to encrypt what is written to a store in S3, if the bucket demands
    that it is named: its ARN, or an alias such as "alias/aws/s3"."""
    query_timeout_minutes: float = Field(default=60, gt=0, le=10_080)
    """How long a `.sql` input may take, from connecting to its last row. Then the query is
    cancelled, and the run fails."""
    workers: int | None = Field(default=None, ge=1, le=1024)
    """Processes that fit models. By default, one per core, and none for a small job."""
    dask_address: str | None = Field(default=None, min_length=1)
    """Address of a Dask scheduler, such as "tcp://127.0.0.1:8786", to fit on its cluster."""
    dask_wait_seconds: float = Field(default=60, gt=0)
    """How long to wait for the scheduler, or for a cluster that has no workers."""
    cache_megabytes: int = Field(default=2000, ge=0)
    """Size of the cache; what is unused for longest goes first. 0 turns it off."""
    retries: int = Field(default=2, ge=0, le=10)
    """Further attempts after a passing read or write error, or a lost worker."""
    retry_seconds: float = Field(default=2, ge=0, le=3600)
    """Wait before the first retry. It doubles each time."""
    compare_with: Literal["latest", "approved"] = "latest"
    """The earlier run from which changes are measured. With `approved`, runs that nobody has
    signed off are passed over. So, always, is a run of another book: one that was read from
    elsewhere, and shares no segment whose origins overlap in time."""


class ScheduleSettings(Section):
    """When `runoff serve` starts a run."""

    cron: str = "0 6 5 * *"
    """When to value the last month end: minute, hour, day of month, month, day of week. A
    triangle needs a diagonal at that date, so for quarterly ones use "0 6 5 1,4,7,10 *"."""
    timezone: str | None = None
    """Time zone of the schedule and of month ends, such as "Europe/Zurich". By default, this
    machine's."""
    watch: bool = True
    """Also start a run when an input file is added, changed or removed."""
    settle_seconds: float = Field(default=30, gt=0, le=86_400)
    """How long the input must have stood unchanged before it is read."""
    port: int = Field(default=4200, ge=0, le=65_535)
    """Port on 127.0.0.1 for the Prefect server, if none is configured. 0 picks a free one."""
    late_minutes: float = Field(default=60, gt=0)
    """Raise an alert when a run that is due has not started for this long. `runoff status` allows
    a run as long to be published."""
    timeout_minutes: float = Field(default=360, gt=0, le=10_080)
    """How long a run under `runoff serve` or on a work pool may take, with its wait for the input
    to settle. Then it is ended, so that the next can start."""
    retries: int = Field(default=2, ge=0, le=10)
    """Further attempts at such a run if it is killed, runs out of time or fails. One that is
    refused is not tried again."""
    retry_minutes: float = Field(default=1, ge=0, le=1440)
    """Wait before the first of them. It doubles each time."""

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone, as "Europe/Zurich" is') from None
