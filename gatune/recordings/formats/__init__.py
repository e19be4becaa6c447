"""Recordings in the formats that users bring."""

from gatune.recordings.formats.opening import open_recording

__all__ = ["open_recording"]
