"""Writing a recording in the format that its extension names: whole, or not at all."""

import importlib
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

from gatune.recordings.formats.npy_reader import sidecar
from gatune.recordings.formats.times import start_text
from gatune.recordings.recording import Progress, Recording, no_progress
from gatune_filters.errors import InputError
from gatune_filters.textfiles import replacing

FORMATS = {
    ".csv": "text",
    ".tsv": "text",
    ".hea": "wfdb",
    ".dat": "wfdb",
    ".edf": "edf",
    ".bdf": "edf",
    ".mat": "mat",
    ".npy": "npy",
}


def output_files(path: Path) -> list[Path]:
    """Every file that writing to `path` makes, first the one to open."""
    kind = _kind(path)
    if kind == "wfdb":
        return [path.with_suffix(".hea"), path.with_suffix(".dat")]
    return [path, sidecar(path)] if kind == "npy" else [path]


def check_output(recording: Recording, path: Path) -> None:
    """Refuse, without reading a sample, what the format cannot hold."""
    if check := getattr(_writer(path), "check", None):
        check(recording, path)


def write_recording(
    recording: Recording, path: Path, progress: Progress = no_progress
) -> list[str]:
    """Write every channel, and return notes on what the format could not keep."""
    check_output(recording, path)
    # The stack unwinds backwards, so a header appears only after its samples.
    with ExitStack() as stack:
        scratch = [stack.enter_context(replacing(file)) for file in output_files(path)]
        files = [stack.enter_context(file.open("wb+")) for file in scratch]
        notes: list[str] = _writer(path).write(recording, path, files, progress)
    facts, kind = recording.metadata, _kind(path)
    lost = {
        f"the start time ({start_text(facts)})": kind == "text" and facts.time,
        "columns of text": kind != "text" and facts.text_columns,
        "the annotations": kind != "edf" and facts.annotations,
        "the header's comments": kind != "wfdb" and facts.comments,
    }
    if left_out := [what for what, present in lost.items() if present]:
        notes.append(f"{path.name} has no place for {' or '.join(left_out)}.")
    return notes


def _kind(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise InputError(
            f"The name {path} does not say which format to write. "
            "End it in .csv, .tsv, .hea (WFDB), .edf, .bdf, .mat or .npy."
        )
    return FORMATS[path.suffix.lower()]


def _writer(path: Path) -> ModuleType:
    return importlib.import_module(f"{__package__}.{_kind(path)}_writer")
