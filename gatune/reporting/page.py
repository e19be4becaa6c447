"""Drawing a run's plots and its report, from the run folder alone."""

import base64
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from gatune.reporting import search_plots, signal_plots, style
from gatune.reporting import summary as words
from gatune.reporting.tables import read_table
from gatune_filters import InputError
from gatune_filters.textfiles import read_text, replacing, write_text

CAPTIONS = {
    "convergence": "The population's mean and spread, and the best candidate's score and genes.",
    "landscape": "Every candidate that the search scored.",
    "trade-off": "Each point is a parameter file under alternatives/.",
    "traces": "The first seconds, the filter's start-up included.",
    "spectra": "Where the noise was, and where the error is.",
    "gains": "No record here had any part in the search.",
}


def draw(run: Path, formats: Sequence[str] = ()) -> list[Path]:
    """Writes every plot as PNG and in `formats`, then `report.html`, and returns the files."""
    summary = json.loads((run / "summary.json").read_bytes())
    try:
        with style.applied():
            plots, files = save_plots(run, _figures(run, summary), summary["data"], formats)
        page = {
            "title": summary["methods"][0]["chain"],
            "caveat": words.caveat(summary["data"]),
            "lead": words.verdict(summary),
            "settings": summary["methods"][0]["settings"].split(" + "),
            "paragraphs": [words.setting(summary), words.properties(summary)],
            "notes": summary["notes"],
            "legend": words.LEGEND,
            "tables": words.tables(summary),
            "methods": [(words.method_name(m), m["settings"]) for m in summary["methods"][1:]],
            "plots": [(image, CAPTIONS[name]) for name, image in plots.items()],
            "files": {
                name: read_text(run / name, "file") for name in ("params.json", "study.toml")
            },
        }
    except InputError:
        raise
    except (LookupError, ValueError, TypeError) as error:
        raise InputError(
            f"A file in {run} is damaged ({error!r}). Restore it, or rerun the study."
        ) from error
    return [*files, write_page(run, page)]


def save_plots(
    folder: Path,
    figures: Iterator[tuple[str, Figure | None]],
    data: words.Summary,
    formats: Sequence[str],
) -> tuple[dict[str, str], list[Path]]:
    """Returns each PNG in base 64, and the files."""
    images, files = dict[str, str](), []
    for name, figure in figures:
        if figure is None:
            continue
        if caveat := words.caveat(data):
            figure.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.2 / figure.get_figheight()))  # type: ignore[union-attr, call-arg]
            figure.text(
                0.995, 0.995, caveat, ha="right", va="top", color=style.PALETTE[1], weight="bold"
            )
        for format in dict.fromkeys(("png", *formats)):
            content = style.render(figure, format)
            files.append(folder / f"{name}.{format}")
            with replacing(files[-1]) as scratch:
                scratch.write_bytes(content)
            images.setdefault(name, base64.b64encode(content).decode())
    return images, files


def write_page(folder: Path, page: dict[str, Any]) -> Path:
    pages = Environment(
        loader=PackageLoader("gatune.reporting", "."), autoescape=True, trim_blocks=True
    )
    write_text(folder / "report.html", pages.get_template("report.html").render(page))
    return folder / "report.html"


def _figures(run: Path, summary: words.Summary) -> Iterator[tuple[str, Figure | None]]:
    history = read_table(run / "history.csv")
    repeats = read_table(run / "repeats.csv") if summary["search"]["repeats"] > 1 else None
    yield "convergence", search_plots.convergence(summary, history, repeats)
    yield "landscape", search_plots.landscape(summary, history, read_table(run / "candidates.csv"))
    yield "trade-off", search_plots.trade_off(summary)
    if summary["example"]:
        example = read_example(run)
        yield "traces", signal_plots.traces(summary, example)
        yield "spectra", signal_plots.spectra(summary, example)
    yield "gains", signal_plots.gains(summary, read_table(run / "validation.csv"))


def read_example(run: Path) -> np.ndarray:
    """The clean, noisy and filtered signals of a typical record."""
    try:
        return np.load(run / "example.npy", allow_pickle=False).astype(float).reshape(3, -1)
    except (OSError, ValueError, EOFError):
        raise InputError(f"{run / 'example.npy'} is missing or damaged. Rerun the study.") from None
