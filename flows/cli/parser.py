"""The commands and their options."""

import re
from argparse import REMAINDER, SUPPRESS, Action, ArgumentParser, ArgumentTypeError
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NoReturn

from ...data_contracts.errors import Refused
from ...data_contracts.locations import local_path

GRAINS = ("year", "quarter", "month")
SETTINGS_FILE = Path("runoff.toml")


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise Refused(f"{message}. See `{self.prog} --help`.")


class _Command(_Parser):
    """Inputs may stand before, between and after the options."""

    _mixing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._mixing or self.get_default("words") is not None:
            return super().parse_known_args(args, namespace)
        self._mixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._mixing = False


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *rest: Any, **more: Any) -> None:
        from importlib.metadata import version

        print("runoff", version("runoff"))
        parser.exit()


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date such as 2024-12-31") from None


def _month(text: str) -> date:
    try:
        return datetime.strptime(text, "%Y-%m").date()
    except ValueError:
        return _day(text)


def _ago(text: str) -> datetime:
    if not (age := re.fullmatch(r"(\d{1,5})([dmy])", text)):
        raise ArgumentTypeError(f"{text!r} is not an age in days, months or years: 90d, 18m or 7y")
    now, count = datetime.now(UTC), int(age[1])
    if age[2] == "d":
        return now - timedelta(days=count)
    year, month = divmod(12 * now.year + now.month - 1 - count * (12 if age[2] == "y" else 1), 12)
    return now.replace(year, month + 1, min(now.day, monthrange(year, month + 1)[1]))


def _local(text: str) -> Path:
    try:
        return local_path(text)
    except Refused as refusal:
        raise ArgumentTypeError(str(refusal)) from None


def _column(text: str) -> tuple[str, str]:
    role, equals, header = text.partition("=")
    if not (role and equals):
        raise ArgumentTypeError(f"{text!r} is not ROLE=HEADER, such as paid=Amount")
    return role.strip(), header


def _add_config(command: ArgumentParser) -> None:
    add = command.add_mutually_exclusive_group().add_argument
    usual = f"settings file (default: {SETTINGS_FILE}, if there is one)"
    add("--config", type=_local, metavar="FILE", help=usual)
    add("--no-config", action="store_true", help=f"do not read {SETTINGS_FILE}")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="SETTING=VALUE",
        help="any setting, such as input.amounts=incremental; repeat for each",
    )


def _add_sources(command: ArgumentParser) -> None:
    inputs = "ledgers, triangles or premium: files, folders or patterns"
    command.add_argument("inputs", nargs="*", metavar="INPUT", help=inputs)
    _add_config(command)


def _add_reading(command: ArgumentParser, *, as_of: str | None) -> None:
    add = command.add_argument
    if as_of:
        add("--as-of", type=_day, metavar="YYYY-MM-DD", help=as_of)
    add(
        "--column",
        type=_column,
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="the header that plays a role; repeat for each",
    )
    add("--grain", choices=GRAINS, help="length of the origin periods")


def _add_fitting(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--models", metavar="A,B", help="models to fit (default: the standard set)")
    tails = "auto, none, exponential, inverse_power, or a factor"
    add("--tail", metavar="TAIL", help=f"{tails} (default: auto, or none with --models)")
    add("--simulations", type=int, metavar="N", help="draws per segment")
    add("--seed", type=int, metavar="N", help="seed of the draws")
    add("--workers", type=int, metavar="N", help="processes (default: one per core)")


def _add_store(command: ArgumentParser) -> None:
    command.add_argument("--out", metavar="DIR", help="the store, here or at s3:// (default: runs)")


def _add_whole_store(command: ArgumentParser) -> None:
    command.add_argument("store", nargs="?", metavar="STORE", help="the same as --out")
    _add_config(command)
    _add_store(command)


def _add_run(command: ArgumentParser) -> None:
    about = "a run's folder, or a store for its latest run"
    command.add_argument("run", metavar="RUN", help=about)


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="runoff",
        description="Claims reserving: from ledgers or triangles to blended, published reserves.",
        epilog="Exit status: 0 if done, 2 if input or settings are refused, 1 for anything else.",
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True, parser_class=_Command)

    def command(handler: str, about: str, *, json: bool = False) -> ArgumentParser:
        new = commands.add_parser(handler.partition(".")[2], help=about, description=about)
        new.set_defaults(handler=handler, json=False)
        if json:
            new.add_argument("--json", action="store_true", help="print one JSON object")
        new.add_argument("--verbose", action="store_true", help="show logs and tracebacks")
        return new

    latest = "valuation date (default: the latest in the input)"

    run = command("running.run", "reserve the input and publish a run", json=True)
    _add_sources(run)
    _add_store(run)
    _add_reading(run, as_of=latest)
    _add_fitting(run)

    check = command("checking.check", "validate the input and print its triangles", json=True)
    _add_sources(check)
    _add_reading(check, as_of=latest)

    review = command(
        "reviewing.review", "select and pick on a local page, and see the reserve move"
    )
    _add_sources(review)
    _add_store(review)
    _add_reading(review, as_of=latest)
    _add_fitting(review)
    review.add_argument("--port", type=int, default=0, metavar="N", help="default: a free one")
    review.add_argument("--no-browser", action="store_true", help="only print the address")

    demo = command("running.demo", "run on bundled triangles and a simulated ledger", json=True)
    demo.add_argument(
        "--out",
        type=_local,
        default=Path("runoff-demo"),
        metavar="DIR",
        help="default: %(default)s",
    )

    _add_simulate(command("starting.simulate", "write a simulated claim ledger"))

    init = command("starting.init", "write a commented settings file")
    init.add_argument(
        "file", type=_local, nargs="?", default=SETTINGS_FILE, help=f"default: {SETTINGS_FILE}"
    )
    init.add_argument(
        "--input", action="append", default=[], metavar="PATH", help="an input to name in it"
    )

    serve = command("running.serve", "run monthly, and whenever the input changes")
    _add_sources(serve)
    _add_store(serve)
    serve.add_argument("--port", type=int, metavar="N", help="of the server (default: 4200)")
    serve.add_argument("--name", help="prefix of the deployments, for several books on one server")

    prefect = command("prefect_command.prefect", "run a Prefect command on the server of `serve`")
    _add_config(prefect)
    _add_store(prefect)
    prefect.add_argument("--name", help="as given to `serve`")
    prefect.add_argument("words", nargs=REMAINDER, default=[], help="such as: flow-run ls")

    backfill = command("running.backfill", "run the month ends that a store lacks", json=True)
    _add_sources(backfill)
    _add_store(backfill)
    _add_months(backfill)
    _add_reading(backfill, as_of=None)
    _add_fitting(backfill)

    _add_whole_store(command("inspecting.history", "list the runs in a store", json=True))

    about = "say whether the latest run is fresh, and has critical alerts"
    status = command("operating.status", about, json=True)
    status.epilog = "Exit status: 0 if all is well, 3 if stale, 4 if critical, 1 if unreadable."
    _add_whole_store(status)

    _add_prune(command("operating.prune", "erase old claim-level data, or old drafts", json=True))

    _add_approve(command("reviewing.approve", "record that a run is signed off", json=True))

    verify = command("inspecting.verify", "check a run's hashes and reproduce it", json=True)
    _add_run(verify)
    verify.add_argument(
        "--input", action="append", default=[], metavar="FILE", help="an input that has moved"
    )
    verify.add_argument("--hashes-only", action="store_true", help="do not reproduce the figures")

    report = command("inspecting.report", "build a run's report and workbook again")
    _add_run(report)
    report.add_argument("--out", type=_local, metavar="DIR", help="default: report-RUN_ID")

    backtest = command(
        "backtesting.backtest", "score a past valuation against what was then paid", json=True
    )
    _add_sources(backtest)
    backtest.add_argument(
        "--out", type=_local, default=Path("backtest"), metavar="DIR", help="default: %(default)s"
    )
    _add_reading(backtest, as_of="the past valuation date")
    _add_fitting(backtest)
    _add_hiding(backtest)

    _add_disclose(
        command("disclosing.disclose", "write claims development tables from year-end runs")
    )

    models = command("starting.models", "list the models, or the options of those named")
    models.add_argument("names", nargs="*", metavar="NAME")
    return parser


def _add_simulate(command: ArgumentParser) -> None:
    add = command.add_argument
    add("file", type=_local, nargs="?", help="a .csv or .parquet file (default: ledger.csv)")
    add("--out", type=_local, metavar="FILE", help="the same as `file`")
    add("--claims", type=int, metavar="N", help="number of claims")
    add("--years", type=int, metavar="N", help="number of accident years")
    add("--first-year", type=int, metavar="YYYY", help="the first of them")
    add("--as-of", type=_day, metavar="YYYY-MM-DD", help="stop here (default: at settlement)")
    add("--seed", type=int, metavar="N", help="the same seed gives the same ledger")
    add(
        "--kind",
        help="ordinary (the default), short_tail, slow_reporting, growing, shrinking, seasonal, "
        "migrated, case_strengthening, faster_settlement or heavy_tailed",
    )
    add(
        "--catastrophe",
        dest="catastrophes",
        type=_day,
        action="append",
        metavar="YYYY-MM-DD",
        help="add the claims of a storm on this day, marked in a column `event`",
    )
    add("--premium", type=_local, metavar="FILE", help="also write premium and exposure")
    add("--force", action="store_true", help="replace files that exist")


def _add_prune(command: ArgumentParser) -> None:
    _add_whole_store(command)
    for name, about in (
        ("claims", "erase inputs and claims from runs made this long ago, such as 90d, 18m or 7y"),
        ("drafts", "remove unapproved runs made this long ago, unless they are still needed"),
    ):
        command.add_argument(
            f"--{name}-older-than", dest=name, type=_ago, metavar="AGE", help=about
        )
    command.add_argument("--yes", action="store_true", help="do it; without this, only show it")


def _add_approve(command: ArgumentParser) -> None:
    add = command.add_argument
    add("run", metavar="RUN", help="a run's id or folder, or a store for its latest run")
    add("--by", required=True, metavar="NAME", help="who approves it")
    add("--note", metavar="TEXT", help="kept with the approval")
    _add_config(command)
    _add_store(command)


def _add_disclose(command: ArgumentParser) -> None:
    add = command.add_argument
    add("store", nargs="?", metavar="STORE", help="default: the settings' store")
    _add_config(command)
    add("--as-of", type=_day, metavar="YYYY-MM-DD", help="default: the latest year end")
    add("--out", type=_local, default="disclosures", metavar="DIR", help="default: %(default)s")


def _add_hiding(command: ArgumentParser) -> None:
    add, why = command.add_argument, "to test the tail"
    add("--latest-origins", type=int, metavar="N", help=f"hide all but the latest N origins, {why}")
    add("--last-age", type=int, metavar="MONTHS", help=f"hide the ages after this one, {why}")


def _add_months(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--from", dest="first", type=_month, metavar="YYYY-MM", help="default: the earliest run")
    add("--to", dest="last", type=_month, metavar="YYYY-MM", help="default: the last month end")
    add("--every", choices=GRAINS, default="month", help="default: %(default)s")
    add("--again", action="store_true", help="also run dates that are already published")
