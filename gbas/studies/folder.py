"""A study's folder: what was asked, the parts that are finished, and the results."""

import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from gbas.documents import read_text
from gbas.log import log
from gnss.errors import InputError
from simulation.studies.parts import Part

MANIFEST = "manifest.json"
_VERSION = 1


class Folder:
    """Opening it claims it for one study with one set of settings, or refuses and changes nothing."""

    def __init__(self, path: Path, study: str, settings: Mapping[str, Any], parts: int) -> None:
        self._path = path
        asked = {"study": study, "gbas-receiver": version("gbas-receiver"), "settings": settings, "parts": parts}
        text = json.dumps({"version": _VERSION} | asked, indent=1)
        if os.path.lexists(path / MANIFEST):
            self._check(json.loads(text))
        elif taken := [
            found for name in ("parts", f"{study}.json", f"{study}.html", f"{study}-*.csv") for found in path.glob(name)
        ]:
            raise InputError(f"{taken[0]}: is there already, and no {MANIFEST} says whose it is; choose another --out")
        else:
            write_whole(path / MANIFEST, text.encode())

    def load(self, index: int) -> Part | None:
        """None if it has yet to be worked out."""
        path = self._part(index)
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as arrays:
                return dict(arrays)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            log.warning("a saved part is damaged, and is worked out again", file=str(path))
            return None

    def save(self, index: int, part: Part) -> None:
        data = io.BytesIO()
        np.savez_compressed(data, **part)  # type: ignore[arg-type]
        write_whole(self._part(index), data.getvalue())

    def _part(self, index: int) -> Path:
        return self._path / "parts" / f"{index:06d}.npz"

    def _check(self, asked: dict[str, Any]) -> None:
        path = self._path / MANIFEST
        try:
            found = json.loads(read_text(path))
            newer = found["version"] > _VERSION
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path}: not a study's manifest; choose another --out") from None
        if newer:
            raise InputError(f"{path}: written by a newer gbas-receiver; choose another --out")
        if difference := next(_differences(found, asked, ""), None):
            raise InputError(
                f"{self._path}: holds a study with other settings ({difference.removeprefix('settings.')}). "
                "Nothing was changed; give the same settings to resume it, or choose another --out"
            )


def _differences(found: Any, asked: Any, key: str) -> Iterator[str]:
    if isinstance(found, dict) and isinstance(asked, dict):
        for name in asked | found:
            yield from _differences(found.get(name), asked.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(found, list) and isinstance(asked, list) and len(found) == len(asked):
        for number, pair in enumerate(zip(found, asked, strict=True), start=1):
            yield from _differences(pair[0], pair[1], f"{key}[{number}]")
    elif found != asked:
        yield f"{key} is {json.dumps(found):.60} there and {json.dumps(asked):.60} here"


def write_whole(path: Path, data: bytes) -> None:
    """The file appears complete or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
