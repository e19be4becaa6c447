"""A run's summary as sentences and tables of text, for the terminal and the pages alike."""

from typing import Any, NamedTuple

from gatune.recordings.names import listed

Summary = dict[str, Any]
METHODS = {
    "tuned": "tuned",
    "published": "published setting",
    "default": "default setting",
    "plain": "plain zero-phase",
    "plain_causal": "plain causal",
}
LEGEND = (
    "R and ST are errors in the R wave's height and the ST level. Normal and ectopic are RMS "
    "errors over those beats. “If clean” is the RMS change to a signal that has no added noise."
)
_TRY_AUTO = " Searching the filters too (--filter auto) usually finds a better one."


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # leading columns that hold words


def number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None or value != value else f"{value:.{digits}f}"


def interval(bounds: list[float] | None) -> str:
    return f"{bounds[0]:.2f} to {bounds[1]:.2f}" if bounds else "-"


def method_name(method: Summary) -> str:
    name = METHODS[method["name"]]
    return f"{name} {method['chain']}" if method["name"].startswith("plain") else name


def caveat(data: Summary) -> str:
    """What every plot of the run must admit."""
    parts = ["Synthetic records and noise"] * data["synthetic"]
    parts += ["Synthetic noise"] * (data["synthetic_noise"] and not data["synthetic"])
    return "; ".join(parts + ["Simulated reference channel"] * data["simulated_reference"])


def setting(summary: Summary) -> str:
    data, search = summary["data"], summary["search"]
    seeds = f", best of {search['repeats']} seeds" if search["repeats"] > 1 else ""
    return (
        f"Trained on {listed(data['train'], 8)} ({data['source']}, {summary['fs']:g} Hz) with "
        f"{data['noise']}: {search['evaluations']:,} candidates in {search['generations']} "
        f"generations{seeds}, {search['seconds']:.1f} s."
    )


def properties(summary: Summary) -> str:
    tuned, check = summary["methods"][0], summary["stability"]
    live = f"Causal, {1000 * tuned['delay'] / summary['fs']:.0f} ms of delay"
    length = (
        f"{check['seconds'] / 60:.0f} min" if check["seconds"] > 90 else f"{check['seconds']:.0f} s"
    )
    return (
        f"{live if tuned['causal'] else 'Looks ahead, so it cannot run live'}; "
        f"{tuned['cost']:g} multiplications per sample. "
        f"{'Stable' if check['stable'] else 'NOT stable'} over {length} of {check['record']}."
    )


def verdict(summary: Summary) -> str:
    """Says so when a stock filter wins."""
    tuned, *others = summary["methods"]
    others = [method for method in others if method["validation_db"] is not None]
    best = max(others, key=lambda method: method["validation_db"], default=None)
    if best is None or tuned["validation_db"] is None:
        return ""
    if tuned["validation_db"] < 0:
        return f"On unseen data it does harm: it loses {-tuned['validation_db']:.2f} dB."
    lead = tuned["validation_db"] - best["validation_db"]
    if abs(lead) < 0.005:
        return f"On unseen data it is level with the {method_name(best)}."
    if lead > 0:
        return f"On unseen data it is {lead:.2f} dB ahead of the {method_name(best)}."
    hint = "" if summary["filter"] == "auto" else _TRY_AUTO
    return f"On unseen data the {method_name(best)} is {-lead:.2f} dB better.{hint}"


def tables(summary: Summary) -> list[Table]:
    methods, count = summary["methods"], len(summary["data"]["validate"])
    units = (
        ("stretch", "stretches")
        if summary["data"]["source"] == "own recordings"
        else ("record", "records")
    )
    found = [
        Table(
            f"SNR improvement in dB, validated on {count} unseen {units[count != 1]}",
            ["", "training", "validation", "95% interval", "sd", "worst"],
            [
                [
                    method_name(m) + (f" ({m['diverged']} diverged)" if m["diverged"] else ""),
                    number(m["train_db"], 3),
                    number(m["validation_db"]),
                    interval(m["interval_db"]),
                    number(m["std_db"]),
                    number(m["worst_db"]),
                ]
                for m in methods
            ],
        ),
        _waveform(methods, "validation" if count else "training"),
        _records("Worst records, in dB", summary["worst_records"], summary),
        _records("The paper's records, in dB", summary["paper_records"], summary),
        Table(
            "Gain against cost: the best found at each cost, in multiplications per sample",
            ["cost", "training dB", "stages", "file"],
            [
                [f"{row['cost']:g}", number(row["train_db"]), row["chain"], row["file"]]
                for row in summary["alternatives"]
            ],
            left=4,
        ),
    ]
    return [table for table in found if table.rows]


def text(table: Table) -> str:
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligned = [
        "  ".join(
            cell.ljust(width) if place < table.left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in lines
    ]
    return "\n  ".join([table.title, *map(str.rstrip, aligned)])


def _waveform(methods: list[Summary], side: str) -> Table:
    errors = ("r", "st", "normal", "ectopic", "clean")
    return Table(
        f"Waveform errors in µV (medians over {side}), and beat detection",
        ["", "R", "ST", "normal", "ectopic", "if clean", "beats F1 %"],
        [
            [
                method_name(m),
                *(number(m[f"{name}_error_uv"], 0) for name in errors),
                number(m["beat_f1_percent"], 1),
            ]
            for m in methods
        ],
    )


def _records(title: str, records: list[Summary], summary: Summary) -> Table:
    trained = summary["data"]["train"]
    return Table(
        title,
        ["", *(row["record"] + " (trained)" * (row["record"] in trained) for row in records)],
        [
            [method_name(m), *(number(row[f"{m['name']}_db"]) for row in records)]
            for m in summary["methods"]
            if records
        ],
    )
