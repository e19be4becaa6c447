"""A recording's start as text, for the formats that have no field for it."""

import contextlib
import datetime

from gatune.recordings.recording import Metadata


def start_text(metadata: Metadata) -> str:
    """ISO 8601: date and time, time alone, or nothing."""
    if metadata.date and metadata.time:
        return datetime.datetime.combine(metadata.date, metadata.time).isoformat()
    return metadata.time.isoformat() if metadata.time else ""


def set_start(metadata: Metadata, text: str) -> None:
    day, _, time = text.rpartition("T")
    with contextlib.suppress(ValueError):
        metadata.time = datetime.time.fromisoformat(time)
        metadata.date = datetime.date.fromisoformat(day)
