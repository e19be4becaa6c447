"""`gatune resume`: continue a run."""

import argparse
from pathlib import Path

from gatune.cli import study_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder, or one from compare")
    study_flags.add_placement(parser)


def run(args: argparse.Namespace) -> None:
    from gatune.cli.progress import Progress
    from gatune.cli.results import show, show_comparison
    from gatune.runs.execute import resume
    from gatune.runs.folder import RunFolder

    if (args.run / "comparison.json").is_file():
        from gatune.runs.compare import finish

        with Progress() as progress:
            folder = finish(RunFolder(args.run), progress, **study_flags.given(args))
        return show_comparison(folder, args.json)
    with Progress() as progress:
        result = resume(args.run, watcher=progress, **study_flags.given(args))
    return show(result, args.json)
