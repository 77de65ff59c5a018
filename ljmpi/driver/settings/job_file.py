"""TOML job files. Keys are the flags' names; each [[stage]] table overrides the top level."""

import codecs
import datetime
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import user_path
from ljmpi.driver.settings.job import Job, make_job
from ljmpi.driver.settings.options import JOB_OPTIONS, read_settings
from ljmpi.driver.settings.typed import Typed

STAGE_KEY = "stage"
MAX_BYTES = 10**7
UNDECODED = "\N{REPLACEMENT CHARACTER}"


def load_job(
    path: Path | None, overrides: Mapping[str, Any], command: str = "search", one_run: bool = False
) -> Job:
    """The job in the file `path`, if any, with the flags `overrides` applied to every stage."""
    flags = read_settings(overrides)
    stages = [{}] if path is None else _read_stages(user_path(path))
    typed = Typed(command, {"config": path, **overrides})
    return make_job([{"command": command} | stage | flags for stage in stages], one_run, typed)


def _read_stages(path: Path) -> list[dict[str, Any]]:
    """The checked settings of each stage, with those of the top level filled in."""
    try:
        with path.open("rb") as file:
            if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
                raise InputError(f"a job file may hold at most {MAX_BYTES // 10**6} MB")
        text = _decode(data)
        document = _parsed(text)
        _check_decoded(document, text)
        if not document:
            raise InputError("the job file holds no settings")
        tables = document.pop(STAGE_KEY, [{}])
        if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
            raise InputError(f"each stage must start with the line [[{STAGE_KEY}]]")
        shared = _read_table(document)
        stages = [_read_table(table) for table in tables]
        for name in JOB_OPTIONS:
            if any(name in stage for stage in stages):
                raise InputError(f"{name} holds for the whole job: put it before the first stage")
    except OSError as error:
        raise InputError(f"cannot read the job file {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:  # ours, and those of tomllib
        raise InputError(f"{path}: {error}") from None
    return [shared | stage for stage in stages]


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # perhaps pasted from a web page
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))


def _read_table(table: Mapping[str, Any]) -> dict[str, Any]:
    settings = {}
    for key, value in table.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            raise InputError(f"unknown table [[{key}]]: did you mean [[{STAGE_KEY}]]?")
        # TOML reads an unquoted 01:30:00 as a time of day.
        settings[key] = value.isoformat() if isinstance(value, datetime.time) else value
    return read_settings(settings)


def _decode(data: bytes) -> str:
    """The text of a file in UTF-8 or UTF-16. Other bytes become UNDECODED."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_decoded(document: Mapping[str, Any], text: str) -> None:
    """Refuse a setting in a code page that we would have to guess. A comment may be in any."""
    if UNDECODED in repr(document):
        lines = enumerate(text.split("\n"), start=1)
        line = next((k for k, line in lines if UNDECODED in line and line.lstrip()[0] != "#"), 1)
        raise InputError(f"line {line} is not UTF-8 text: save the file as UTF-8")
