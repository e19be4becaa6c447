"""The parts of a running server, as the routes receive them."""

import shutil
from typing import Annotated

from fastapi import Depends, Request

from gatune.runs.folder import RunFolder
from gatune.service.jobs import Jobs
from gatune.service.models import Run
from gatune.service.settings import Settings
from gatune.service.store import Store
from gatune.service.uploads import Uploads
from gatune.service.workers import Errands


class Service:
    def __init__(self, settings: Settings) -> None:
        shutil.rmtree(settings.scratch, ignore_errors=True)  # what a killed server left
        for folder in (settings.scratch, settings.uploads):
            folder.mkdir(parents=True, exist_ok=True)
        self.settings, self.closed = settings, False
        self.store, self.errands = Store(settings), Errands()
        self.uploads = Uploads(settings, self.errands)
        self.jobs = Jobs(settings, self.store.folders())

    def view(self, folder: RunFolder) -> Run:
        return self.store.view(folder, self.jobs.state(folder))

    def close(self) -> None:
        self.closed = True
        self.jobs.close()
        self.errands.close()


async def _current(request: Request) -> Service:
    return request.app.state.service


Current = Annotated[Service, Depends(_current)]
