"""The CSV files of a run."""

from pathlib import Path

import pandas as pd

from gatune_filters.errors import InputError
from gatune_filters.textfiles import write_text

_FORMULA = r"^(?=[=+\-@\t\r'])"  # a spreadsheet would run a name that starts like this


def write_table(path: Path, table: pd.DataFrame) -> None:
    if "record" in table:
        names = table["record"].astype(str).str.replace(_FORMULA, "'", regex=True)
        table = table.assign(record=names)
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_table(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype={"record": str})
    except (OSError, ValueError):
        raise InputError(f"{path} is missing or damaged. Restore it, or rerun the study.") from None
    if "record" in table:
        table["record"] = table["record"].str.removeprefix("'")
    return table
