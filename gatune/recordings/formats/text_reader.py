"""CSV, TSV and plain text. The file is parsed once, into a scratch file of numbers."""

import io
import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from gatune.recordings import names
from gatune.recordings.formats import storage
from gatune.recordings.formats import text_cells as cells
from gatune.recordings.formats.table import Table, time_column, to_recording
from gatune.recordings.formats.text_layout import SPACES, Layout, find_layout, is_comment, split
from gatune.recordings.recording import Metadata, Progress, ReadOptions, Recording
from gatune_filters.errors import InputError

BLOCK_CHARACTERS = 1 << 21


def read(path: Path, options: ReadOptions, stack: ExitStack, progress: Progress) -> Recording:
    layout = find_layout(path, options)
    parser = _Parser(path, layout, options)
    scratch = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    rows = 0
    for line, text in _blocks(path, layout, progress):
        values = parser.parse(text, line)
        scratch.write(values.tobytes())
        rows += len(values)
    fetch = storage.interleaved(scratch, 0, np.dtype(float), rows, len(layout.kinds))

    kept = [
        i
        for i, name in enumerate(layout.names)
        if i not in parser.text_columns and (name or parser.filled[i])
    ]
    facts = layout.preamble
    table = Table(
        path,
        [layout.names[i] for i in kept],
        [layout.units[i] for i in kept],
        rows,
        lambda position, start, stop: fetch(kept[position], start, stop),
        facts.fs,
        Metadata(facts.start.date(), facts.start.time()) if facts.start else Metadata(),
        parser.notes(),
    )
    for position, column in enumerate(kept):
        name = table.names[position]
        if clock := parser.clocks.get(column):
            table.names[position] = name if names.is_time(name) else "time"
            table.units[position] = "s"
            if clock.time:
                table.metadata.date, table.metadata.time = clock.date, clock.time
        elif len(kept) == 1:
            table.names[position] = name or facts.lead
    clock_at = time_column(table) if rows > 1 else None
    unread = [layout.names[i] for i in parser.text_columns if names.is_time(layout.names[i])]
    if unread and clock_at is None and not (options.fs or facts.fs):
        raise InputError(
            f"Column {unread[0]!r} of {path} holds text that is not a plain number or a clock "
            "time, so it gives no sampling rate. State the rate with --fs HZ."
        )
    for position, name in enumerate(table.names):
        if position != clock_at and not names.is_other(name):
            table.units[position] = table.units[position] or facts.unit
    return to_recording(table, options)


def _blocks(path: Path, layout: Layout, progress: Progress) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first line."""
    size, line = path.stat().st_size, layout.skip + 1
    # A byte that does not decode spoils only its cell, and is reported with it.
    with path.open("rb") as raw, io.TextIOWrapper(raw, layout.encoding, "replace") as file:
        for _ in range(layout.skip):
            file.readline()
        while text := file.read(BLOCK_CHARACTERS):
            rest = file.readline(BLOCK_CHARACTERS)
            if len(rest) == BLOCK_CHARACTERS:
                raise InputError(f"{path} has a line of megabytes. Put one sample on each row.")
            text = (text + rest).removesuffix("\x1a")
            yield line, text if text.endswith("\n") else text + "\n"
            line += text.count("\n")
            progress("Reading", raw.tell() / size)


class _Parser:
    """Blocks of text to rows of numbers: pandas for regular blocks, cell by cell for others."""

    def __init__(self, path: Path, layout: Layout, options: ReadOptions) -> None:
        self.path, self.layout, self.options = path, layout, options
        self.width = len(layout.kinds)
        self.clocks = {i: cells.Clock() for i, kind in enumerate(layout.kinds) if kind == "time"}
        self.text_columns = {i for i, kind in enumerate(layout.kinds) if kind == "text"}
        self.filled = np.zeros(self.width, bool)
        self.timed = bool(self.clocks) or (
            self.width > 1 and any(names.is_time(n) or names.is_counter(n) for n in layout.names)
        )
        self.needed = max(i for i, k in enumerate(layout.kinds) if k in ("number", "time")) + 1
        # Empty rows wait here until a row of data shows that they are not the file's end.
        self.waiting: list[tuple[int, str]] = []
        self.skipped = 0
        for column in self.text_columns:
            if self._is_lead(column):
                raise InputError(
                    f"Column {layout.names[column]!r} of {path} holds text, not numbers. "
                    "Keep units in the heading, or choose other leads with --lead."
                )

    def notes(self) -> list[str]:
        notes = []
        if self.text_columns:
            dropped = [self.layout.names[i] or f"column {i + 1}" for i in sorted(self.text_columns)]
            notes.append(f"Columns that hold text are left out: {names.listed(dropped)}.")
        if self.skipped:
            notes.append(
                f"{self.skipped:,} blank lines among the data are skipped. "
                "If they stand for lost samples, give --empty-rows missing."
            )
        return notes

    def parse(self, text: str, line: int) -> np.ndarray:
        values = None if self.waiting else self._regular(text)
        if values is None:
            values = self._cell_by_cell(text, line)
        self.filled |= ~np.isnan(values).all(axis=0)
        return values

    def _regular(self, text: str) -> np.ndarray | None:
        """None if anything is unusual, since pandas would pad short rows and guess at cells."""
        separator, rows = self.layout.separator, text.count("\n")
        spaces = separator == SPACES
        if "\0" in text or (not spaces and text.count(separator) != rows * (self.width - 1)):
            return None
        if self.text_columns and ("#" in text or "%" in text):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(
                    io.BytesIO(text.encode()),
                    sep=r"\s+" if spaces else separator,
                    header=None,
                    decimal=self.layout.decimal or ".",
                    dtype=dict.fromkeys([*self.clocks, *self.text_columns], object),
                    na_values=list(cells.MISSING),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    low_memory=False,
                )
        except (ValueError, OverflowError):
            return None
        numeric = [i for i in range(self.width) if i not in {*self.clocks, *self.text_columns}]
        if frame.shape != (rows, self.width) or any(
            frame[i].dtype.kind not in "fiu" for i in numeric
        ):
            return None
        values = np.full((rows, self.width), np.nan)
        for column in numeric:
            values[:, column] = frame[column]
        gaps = np.isnan(values[:, numeric])
        if gaps.all(axis=1).any() or (spaces and gaps.any()):
            return None
        try:
            for column, clock in self.clocks.items():
                values[:, column] = clock.seconds(frame[column].fillna("").tolist())
        except ValueError:
            return None
        return values

    def _cell_by_cell(self, text: str, first: int) -> np.ndarray:
        rows: list[list[str]] = []
        lines: list[int] = []
        for line, content in enumerate(text.split("\n")[:-1], first):
            if is_comment(content):
                continue
            row = [cells.tidy(cell) for cell in split(content, self.layout.separator)]
            # pandas writes a missing value in a single column as "".
            if not any(cell.strip(",;") for cell in row) and (self.width > 1 or content != '""'):
                if not self.timed:
                    self.waiting.append((line, content.strip()))
                continue
            for empty in self._empty_rows():
                rows.append([""] * self.width)
                lines.append(empty)
            if len(row) < self.needed or any(row[self.width :]):
                raise InputError(
                    f"Line {line:,} of {self.path} has {len(row)} cells where the other rows "
                    f"have {self.width}: {content[:60]!r}. The file may be cut short; "
                    "complete or remove the line."
                )
            rows.append(row + [""] * (self.width - len(row)))
            lines.append(line)
        values = np.full((len(rows), self.width), np.nan)
        for column in sorted(set(range(self.width)) - self.text_columns):
            values[:, column] = self._column(column, [row[column] for row in rows], lines)
        return values

    def _empty_rows(self) -> list[int]:
        """Of the empty rows just passed, the lines that stand for missing samples."""
        waiting, self.waiting = self.waiting, []
        if self.options.empty_rows:
            return [line for line, _ in waiting] if self.options.empty_rows == "missing" else []
        for line, content in waiting:
            if content:
                raise InputError(
                    f"Line {line:,} of {self.path} has only empty cells, and no time column shows "
                    "whether a sample is lost. Give --empty-rows missing or --empty-rows skip."
                )
        self.skipped += len(waiting)
        return []

    def _column(self, column: int, texts: list[str], lines: list[int]) -> np.ndarray | float:
        if column in self.clocks:
            try:
                return self.clocks[column].seconds(texts)
            except ValueError as error:
                row, expected = error.args[0], "a time. Correct or remove the line"
        else:
            values = [cells.number(text, self.layout.decimal) for text in texts]
            if None not in values:
                return np.array(values, float)
            row = values.index(None)
            if self.layout.kinds[column] == "empty" and not self._is_lead(column):
                self.text_columns.add(column)
                return math.nan
            expected = "a number. Correct it, or leave the cell empty if the sample is missing"
            if cells.is_number(texts[row]):
                expected = "written like the numbers above it. Name the decimal mark with --decimal"
        raise InputError(
            f"Line {lines[row]:,} of {self.path}: {texts[row][:40]!r} in column {column + 1} "
            f"is not {expected}."
        )

    def _is_lead(self, column: int) -> bool:
        name = self.layout.names[column]
        if self.options.leads:
            return name.casefold() in map(str.casefold, self.options.leads)
        return names.is_ecg(name) and name.casefold() != "lead"
