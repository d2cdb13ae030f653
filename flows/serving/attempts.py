"""A deployed run's limit of time, and its further attempts."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect import get_client
from prefect.states import Failed, Scheduled

from ...tasks.runtime.deadline import within
from ..config.request import Request
from ..progress import current_progress, reported_to

_LAST_WORDS_SECONDS = 120


def try_again(request: Request, flow_run: UUID) -> str:
    """Schedule the next attempt, if one is left. Returns a sentence that says which it is."""
    schedule = request.settings.schedule
    try:
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(flow_run)
            attempt, most = run.parameters.get("attempt", 1), schedule.retries + 1
            if attempt >= most or not run.deployment_id:
                return f"That was attempt {attempt} of {most}, so it will not be tried again."
            parameters = run.parameters | {"attempt": attempt + 1}
            if parameters.get("last_month_end") and not parameters.get("as_of"):
                # The next attempt may fall in another month.
                parameters["as_of"] = str(request.last_month_end(run.expected_start_time))
            due = datetime.now(UTC) + timedelta(minutes=schedule.retry_minutes * 2 ** (attempt - 1))
            client.create_flow_run_from_deployment(
                run.deployment_id,
                parameters=parameters,
                state=Scheduled(scheduled_time=due),
                idempotency_key=f"after-{flow_run}",
                job_variables=run.job_variables,
            )
    except Exception as error:
        return f"Another attempt could not be scheduled ({type(error).__name__})."
    return f"Attempt {attempt + 1} of {most} starts at {due.astimezone():%Y-%m-%d %H:%M}."


@contextmanager
def time_limit(minutes: float, flow_run: UUID, report: Callable[[str], None]) -> Iterator[None]:
    """When time is up, `report` the cause, fail the flow run and end this process.

    Prefect's own timeout raises an exception, which a call that is blocked in a driver never sees.
    """
    stage, tell = "before its first stage", current_progress.get()

    def follow(name: str, done: float) -> None:
        nonlocal stage
        stage = f"in the stage {name}"
        tell(name, done)

    def last_words() -> None:
        cause = f"It was ended {stage}, after the {minutes:g} minutes of schedule.timeout_minutes."
        report(cause)
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(flow_run, Failed(name="TimedOut", message=cause), force=True)

    def end() -> None:
        with suppress(Exception):
            within(_LAST_WORDS_SECONDS, last_words)
            os._exit(0)
        os._exit(1)  # Whoever started the run will report it as crashed.

    timer = threading.Timer(60 * minutes, copy_context().run, [end])
    timer.daemon = True
    timer.start()
    try:
        with reported_to(follow):
            yield
    finally:
        timer.cancel()
        timer.join()  # If it has gone off, the run has one ending, and that is the timer's.
