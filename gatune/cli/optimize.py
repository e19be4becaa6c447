"""`gatune optimize`: the main job."""

import argparse
from pathlib import Path

from gatune.cli import study_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [STUDY.toml] [options]"
    parser.add_argument(
        "study", type=Path, nargs="?", metavar="STUDY.toml", help="settings; flags override them"
    )
    study_flags.add_flags(
        parser,
        metavar="NAME[+NAME…]|auto",
        help="see `gatune filters`; NAME:REFERENCE picks an adaptive filter's reference, and "
        "auto searches the chain too (default: by noise)",
    )


def run(args: argparse.Namespace) -> None:
    study = study_flags.study(args.study, args)

    from gatune.cli.progress import Progress
    from gatune.cli.results import show
    from gatune.runs.execute import optimize

    with Progress() as progress:
        result = optimize(study, args.out, watcher=progress)
    show(result, args.json)
