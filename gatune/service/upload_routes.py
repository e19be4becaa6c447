"""Routes that take a recording, and give it back cleaned."""

import json
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from fastapi import APIRouter, HTTPException, UploadFile
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from gatune.service.models import CleanRequest, Upload
from gatune.service.result_routes import Finished, sends
from gatune.service.service import Current
from gatune.service.wording import for_client, named
from gatune_filters.errors import InputError

MOST_NOTES, NOTE_LENGTH = 10, 300  # they travel in a header

router = APIRouter(tags=["recordings"])


@router.post("/uploads", status_code=201)
def upload(files: list[UploadFile], service: Current) -> Upload:
    """Keeps one recording. Its id can stand in a study's `train`, `validate` or `noise`."""
    return service.uploads.add(files)


@router.get("/uploads")
def list_uploads(service: Current) -> list[Upload]:
    return service.uploads.every()


@router.get("/uploads/{id}")
def describe_upload(id: str, service: Current) -> Upload:
    return service.uploads.about(id)


@router.delete("/uploads/{id}", status_code=204)
def delete_upload(id: str, service: Current) -> None:
    for folder in service.jobs.folders():
        with suppress(InputError):  # a study that cannot be read needs nothing
            if id in (Path(name).parent.name for name in named(folder.study())):
                raise HTTPException(409, "A study still needs this upload. Wait, or cancel it.")
    service.uploads.remove(id)


@router.post("/runs/{id}/clean", **sends("application/octet-stream"))
def clean(folder: Finished, request: CleanRequest, service: Current) -> FileResponse:
    """An upload, cleaned with this run's parameters.

    WFDB and NPY are two files each, and come as a ZIP. The header `Gatune-Notes` holds a JSON list
    of what was assumed or left out.
    """
    source = service.uploads.path(request.upload)
    stem = re.sub(r"[^\w-]+", "_", source.stem, flags=re.A)  # as WFDB requires
    suffix = "hea" if request.format == "wfdb" else request.format
    scratch = tempfile.mkdtemp(dir=service.settings.scratch)
    try:
        file, notes = service.errands.run(
            "clean",
            run=folder.path,
            source=source,
            output=Path(scratch) / f"{stem}-clean.{suffix}",
            read=request.read.model_dump(exclude_none=True),
            reference=request.reference,
            most=service.settings.limits.samples,
        )
    except BaseException:
        shutil.rmtree(scratch)
        raise
    notes = [for_client(note, service.settings)[:NOTE_LENGTH] for note in notes[:MOST_NOTES]]
    return FileResponse(
        file,
        headers={"Gatune-Notes": json.dumps(notes)},
        media_type="application/octet-stream",
        filename=Path(file).name,
        background=BackgroundTask(shutil.rmtree, scratch),
    )
