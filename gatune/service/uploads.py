"""Uploaded recordings. Each has a folder to itself, so a header can reach only its own files."""

import os
import re
import secrets
import shutil
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from gatune.service.models import Upload
from gatune.service.settings import MEGABYTE, Settings
from gatune.service.wording import FLAG, READING_FLAGS, for_client
from gatune.service.workers import Errands
from gatune_filters.errors import InputError

ID = re.compile(r"upload-[0-9a-f]{24}")
MAX_NAME_BYTES = 200
_ABOUT = ".about.json"  # no uploaded name starts with a dot


class Uploads:
    def __init__(self, settings: Settings, errands: Errands) -> None:
        self._settings, self._errands = settings, errands
        self._space = threading.Lock()

    def add(self, files: Sequence[UploadFile]) -> Upload:
        """Keeps the files if they are a recording, or may be one given more facts."""
        names = [_checked(file.filename or "") for file in files]
        if len({name.casefold() for name in names}) < len(names):
            raise InputError("Two files have the same name. Send each once.")
        size = sum(file.size or 0 for file in files)
        self._require_space(size)
        with tempfile.TemporaryDirectory(dir=self._settings.scratch) as scratch:
            folder = Path(scratch) / "files"
            folder.mkdir()
            for name, file in zip(names, files, strict=True):
                with (folder / name).open("wb") as copy:
                    shutil.copyfileobj(file.file, copy)
            upload = self._inspected(_main_file(folder, names), size)
            (folder / _ABOUT).write_text(upload.model_dump_json(), "utf-8")
            with self._space:
                self._require_space(size)
                folder.rename(self._settings.uploads / upload.id)
        return upload

    def about(self, id: str, status: int = 404) -> Upload:
        if ID.fullmatch(id) and (file := self._settings.uploads / id / _ABOUT).is_file():
            return Upload.model_validate_json(file.read_bytes())
        raise HTTPException(status, f"No upload has the id {id[:60]!r}. Upload the file again.")

    def every(self) -> list[Upload]:
        with self._space:
            files = sorted(self._settings.uploads.glob(f"*/{_ABOUT}"))
            return [Upload.model_validate_json(file.read_bytes()) for file in files]

    def path(self, id: str) -> Path:
        """The file to open, for an id in a request's body."""
        return self._settings.uploads / id / self.about(id, 422).name

    def remove(self, id: str) -> None:
        with self._space:
            shutil.rmtree(self._settings.uploads / self.about(id).id)

    def _inspected(self, file: Path, size: int) -> Upload:
        about = {"id": f"upload-{secrets.token_hex(12)}", "name": file.name, "bytes": size}
        most = self._settings.limits.samples
        try:
            leads = self._errands.run("inspect", path=file, read={}, most=most)
        except InputError as error:
            message = str(error).replace(f"{file.parent}{os.sep}", "")
            if READING_FLAGS.keys().isdisjoint(FLAG.findall(message)):
                raise InputError(message) from None
            return Upload.model_validate(about | {"needs": for_client(message, self._settings)})
        return Upload.model_validate(about | {"leads": leads})

    def _require_space(self, size: int) -> None:
        most = self._settings.limits.storage_mb
        used = sum(file.stat().st_size for file in self._settings.uploads.glob("*/*"))
        if used + size > most * MEGABYTE:
            raise HTTPException(
                413,
                f"The uploads would take over {most} MB in all. Delete some of those that "
                "GET /uploads lists, or raise the server's --max-storage-mb.",
            )


def _checked(name: str) -> str:
    plain = name.isprintable() and re.fullmatch(r"[^./\\:][^/\\:]*", name)
    if not plain or len(name.encode()) > MAX_NAME_BYTES:
        raise InputError(
            f"Cannot keep a file named {name[:60]!r}. Give it a name of up to {MAX_NAME_BYTES} "
            "bytes, with no folder, colon or leading dot."
        )
    return name


def _main_file(folder: Path, names: list[str]) -> Path:
    """The one file to open; the others are its companions."""
    if len(names) > 1:
        names = [name for name in names if name.lower().endswith((".hea", ".npy"))]
    if len(names) > 1:
        names = [name for name in names if _lists_segments(folder / name)]
    if len(names) != 1:
        raise InputError(
            "An upload is one recording: a single file, a WFDB header with its files, or an NPY "
            "file with its JSON. Send each recording on its own."
        )
    return folder / names[0]


def _lists_segments(header: Path) -> bool:
    with header.open("rb") as file:
        return bool(re.search(rb"^[-\w]+/\d+\s", file.read(1 << 16), re.M))
