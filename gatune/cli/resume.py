"""`gatune resume`: continue a run."""

import argparse
from pathlib import Path

from gatune.cli import study_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="the run folder")
    study_flags.add_placement(parser)


def run(args: argparse.Namespace) -> None:
    from gatune.cli.progress import Progress
    from gatune.cli.results import show
    from gatune.runs.execute import resume

    with Progress() as progress:
        result = resume(args.run, watcher=progress, **study_flags.given(args))
    show(result, args.json)
