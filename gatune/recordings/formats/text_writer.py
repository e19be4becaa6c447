"""CSV and TSV: one row of headings, time in seconds first, and an empty cell for a gap."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from gatune.recordings.formats.frames import Rows
from gatune.recordings.recording import Channel, Progress, Recording


def write(
    recording: Recording, path: Path, files: Sequence[IO[bytes]], progress: Progress
) -> list[str]:
    rows, separator = Rows(recording), "\t" if path.suffix.lower() == ".tsv" else ","
    headings = io.StringIO()
    csv.writer(headings, delimiter=separator, lineterminator="\n").writerow(
        ["time_s", *map(_heading, rows.channels)]
    )
    # Excel needs the byte-order mark to read anything but ASCII.
    text = headings.getvalue()
    files[0].write(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    cells = ["%.9g" if channel.ecg else "%.15g" for channel in rows.channels]
    line = separator.join(["%.6f" if rows.fs <= 2048 else "%.9f", *cells]) + "\n"
    for start, block in rows.blocks(progress):
        times = recording.metadata.offset + (start + np.arange(len(block))) / rows.fs
        text = line * len(block) % tuple(np.column_stack([times, block]).ravel().tolist())
        files[0].write(text.replace("nan", "").encode())
    return rows.notes()


def _heading(channel: Channel) -> str:
    text = channel.name if channel.ecg or not channel.unit else f"{channel.name} [{channel.unit}]"
    text = " ".join(text.split())
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    return "'" + text if text[0] in "=+-@" else text
