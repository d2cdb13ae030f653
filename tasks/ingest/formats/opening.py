"""Open a file by what it holds, whatever its name."""

import gzip
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ....data_contracts import limits
from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import InputSettings
from ..raw import RawTable, check_rows, read_parquet, scratch_file
from .delimited import read_text, too_long
from .files import SUFFIXES
from .workbook import OLD_EXCEL, is_workbook, read_workbook

_PARQUET, _ZIP, _GZIP = b"PAR1", b"PK\x03\x04", b"\x1f\x8b"


def _magic(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def is_text(path: Path) -> bool:
    return _magic(path) not in (_PARQUET, _ZIP, OLD_EXCEL)


def read_file(path: Path, name: str, options: InputSettings, workdir: Path) -> list[RawTable]:
    """The tables of a Parquet file, a workbook or delimited text."""
    if is_text(path):
        return read_text(path, name, options, workdir)
    if _magic(path) == _PARQUET:
        return [read_parquet(path, name, workdir, options.time_zone)]
    return read_workbook(path, name, options, workdir)


def unpacked(path: Path, name: str, workdir: Path) -> tuple[dict[str, Path], list[str]]:
    """A zip archive's data files by name, and the names of its others; any other file itself."""
    if _magic(path) != _ZIP:
        return {name: without_gzip(path, name, workdir)}, []
    try:
        with zipfile.ZipFile(path) as archive:
            if is_workbook(archive):
                return {name: path}, []
            members = [m for m in archive.infolist() if not m.is_dir() and not _is_litter(m)]
            wanted = [m for m in members if PurePosixPath(m.filename).suffix.lower() in SUFFIXES]
            if not wanted:
                raise Refused(f"{name} holds no data files")
            _check_room(sum(member.file_size for member in wanted), name, workdir)
            files = {f"{name}/{member.filename}": scratch_file(workdir) for member in wanted}
            for member in wanted:
                with (
                    archive.open(member) as packed,
                    files[f"{name}/{member.filename}"].open("wb") as copy,
                ):
                    shutil.copyfileobj(packed, copy)
            files = {named: without_gzip(file, named, workdir) for named, file in files.items()}
            return files, [f"{name}/{m.filename}" for m in members if m not in wanted]
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise Refused(f"{name} is not a whole .xlsx workbook or zip archive: {error}") from None
    except RuntimeError:
        raise Refused(
            f"{name} has a password, or a kind of compression that cannot be read; unpack it"
        ) from None


def without_gzip(path: Path, name: str, workdir: Path) -> Path:
    """Unpacked once, it can be read several times, and on every core."""
    if not _magic(path).startswith(_GZIP):
        return path
    copy, size, rows, line = scratch_file(workdir), 0, 0, 0
    try:
        with gzip.open(path) as packed, copy.open("wb") as out:
            while block := packed.read(limits.LINE_BYTES):
                size, rows = size + out.write(block), rows + block.count(b"\n")
                line = 0 if b"\n" in block or b"\r" in block else line + len(block)
                _check_room(size, name, workdir, written=size)
                check_rows(rows, name)
                if line > limits.LINE_BYTES and is_text(copy):
                    raise too_long(name, rows + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise Refused(f"{name} is not a whole gzip file: {error}") from None
    return copy


def _check_room(size: int, name: str, workdir: Path, written: int = 0) -> None:
    if size > limits.UNPACKED_BYTES:
        raise Refused(
            f"{name} unpacks to over the limit of {limits.UNPACKED_BYTES / 1e9:g} GB; split it"
        )
    if size - written + limits.LINE_BYTES > shutil.disk_usage(workdir).free:
        raise Refused(f"{name} is too large to unpack in the free space at {workdir}")


def _is_litter(member: zipfile.ZipInfo) -> bool:
    parts = PurePosixPath(member.filename).parts
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)
