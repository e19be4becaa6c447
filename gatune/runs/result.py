"""A finished run, as read back from its folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gatune.runs.folder import RunFolder, damaged
from gatune_filters import Denoiser, InputError, load

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Result:
    folder: Path
    denoiser: Denoiser
    train_db: float
    validation_db: float | None  # None if no record was left to validate on
    params: dict[str, Any] = field(repr=False)  # params.json
    summary: dict[str, Any] = field(repr=False)  # summary.json

    @classmethod
    def read(cls, run: str | os.PathLike[str]) -> "Result":
        folder = RunFolder.open(run)
        summary = folder.read("summary.json")
        if summary is None and folder.status().get("state") != "done":
            raise InputError(f"{run} is not finished. Continue it with `gatune resume {run}`.")
        if summary is None or not {"methods", "data", "search", "notes"} <= summary.keys():
            raise damaged(folder / "summary.json")
        denoiser, params = load(folder / "params.json"), folder.read("params.json") or {}
        try:
            train, validation = params["score"]["train_db"], params["score"]["validation_db"]
        except (KeyError, TypeError):
            raise damaged(folder / "params.json") from None
        return cls(folder.path, denoiser, train, validation, params, summary)

    @property
    def history(self) -> "pd.DataFrame":
        return self._table("history")

    @property
    def validation(self) -> "pd.DataFrame":
        return self._table("validation")

    def _table(self, name: str) -> "pd.DataFrame":
        from gatune.reporting.tables import read_table

        return read_table(self.folder / f"{name}.csv")
