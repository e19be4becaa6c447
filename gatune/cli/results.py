"""Printing a finished run or comparison."""

import json
import shlex
import textwrap

from gatune.reporting import summary as words
from gatune.runs.folder import RunFolder
from gatune.runs.result import Result


def _paragraph(text: str) -> None:
    if text:
        print(textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False), end="\n\n")


def show(result: Result, as_json: bool) -> None:
    summary = result.summary
    if as_json:
        print(
            json.dumps({"run": str(result.folder), **result.params, "summary": summary}, indent=2)
        )
        return
    print()
    _paragraph(words.setting(summary))
    print("Tuned parameters")
    for stage in result.denoiser.stages:
        print(f"  {stage.label}: {', '.join(stage.settings())}")
    print()
    _paragraph(words.properties(summary))
    for table in words.tables(summary):
        print(words.text(table), end="\n\n")
    _paragraph(words.verdict(summary))
    for note in summary["notes"]:
        _paragraph(note if note.startswith("Warning") else f"Note: {note}")

    params = shlex.quote(str(result.folder / "params.json"))
    reference = " --reference CHANNEL" * result.denoiser.needs_reference
    print(f"Run folder: {result.folder} (open report.html)")
    print(f"Next: gatune apply {params} YOUR_RECORDING -o cleaned.csv{reference}")
    if result.denoiser.causal:
        print(f"      gatune export {params} --to c -o ecg_filter.c")


def show_comparison(folder: RunFolder, as_json: bool) -> None:
    from gatune.reporting.comparison import ranking
    from gatune.reporting.tables import read_table

    table, about = read_table(folder / "comparison.csv"), folder.read("comparison.json") or {}
    if as_json:
        rows = json.loads(table.to_json(orient="records"))
        print(json.dumps({"run": str(folder.path), **about, "ranking": rows}, indent=2))
        return
    print(f"\n{words.text(ranking(table))}\n")
    for note in about["notes"]:
        _paragraph(f"Note: {note}")
    print(f"Folder: {folder.path} (open report.html; each filter's run is inside)")
