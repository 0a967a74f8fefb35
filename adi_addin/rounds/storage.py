"""Replaces a round's files all together or not at all, after backing up the old ones."""

import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from model_engine.errors import InputError

BACKUPS = "backups"


def contents(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise _in_use(path, error) from None


def _in_use(path: Path, error: OSError) -> InputError:
    advice = (
        " If it is open in Excel, save and close it, then try again."
        if isinstance(error, PermissionError)
        else ""
    )
    return InputError(f"{path}: {error.strerror or error}. Nothing was changed.{advice}")


def require_closed(paths: Iterable[Path]) -> None:
    """An open workbook may hold unsaved judgement, and saving it later would undo the rebuild."""
    for path in paths:
        for program, marker in (("Excel", f"~${path.name}"), ("LibreOffice", f".~lock.{path.name}#")):
            if path.with_name(marker).exists():
                raise InputError(
                    f"{path} is open in {program}, which has locked it. Save and close it, then try again. "
                    f"Nothing was changed. If it is not open anywhere, delete the file {marker} beside it."
                )
        try:
            if path.exists():
                path.open("r+b").close()
        except OSError as error:
            raise _in_use(path, error) from None


def replace_files(
    folder: Path, files: Mapping[Path, bytes], as_read: Mapping[Path, bytes | None], label: str
) -> Path | None:
    """Writes `files`, in order. Those in `as_read` must not have changed since, and are backed up.

    Returns the backup folder, if there was anything to back up.
    """
    require_closed(files)
    old = {path: contents(path) for path in {**files, **as_read}}
    for path, raw in as_read.items():
        if old[path] != raw:
            raise InputError(f"{path} was saved while this ran. Nothing was changed: run it again.")
    kept = {path: raw for path in files if path in as_read and (raw := old[path]) is not None}
    staged: dict[Path, Path] = {}
    done: list[Path] = []
    backup, path = None, folder
    try:
        for path, raw in files.items():
            staged[path] = _staged(path, raw)
        if kept:
            backup = _new_folder(folder / BACKUPS, f"{datetime.now():%Y-%m-%d_%H%M%S}_{label}")
            for path, raw in kept.items():
                _write(backup / path.name, raw)
        for path, temporary in staged.items():
            temporary.replace(path)
            done.append(path)
    except BaseException as error:
        # Should undoing fail too, the backup stays, and judgement.csv is undone last.
        for written in reversed(done):
            if (raw := old[written]) is None:
                written.unlink()
            else:
                _staged(written, raw).replace(written)
        if backup:
            shutil.rmtree(backup, ignore_errors=True)
        if isinstance(error, OSError):
            raise _in_use(path, error) from None
        raise
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
    return backup


def _write(path: Path, raw: bytes) -> None:
    with path.open("wb") as file:
        file.write(raw)
        file.flush()
        os.fsync(file.fileno())


def _staged(path: Path, raw: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        _write(temporary, raw)
        with suppress(OSError):
            shutil.copymode(path, temporary)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    return temporary


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(exist_ok=True)
    folder, count = parent / name, 1
    while folder.exists():
        count += 1
        folder = parent / f"{name}_{count}"
    folder.mkdir()
    return folder
