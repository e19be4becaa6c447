import argparse
import json
import subprocess
import sys

import numpy as np

import gatune_filters
from gatune.cli import apply
from recording_files import assert_close, pulses


def test_raw_counts_to_csv_and_plot_from_a_run_folder(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stage = {"filter": "sign-data-lms", "reference": "kalman"}
    (tmp_path / "params.json").write_text(json.dumps({"format": 1, "fs": 250, "stages": [stage]}))
    np.savetxt("$x^$.txt", pulses() * 1000 + 512, "%.0f")
    parser = argparse.ArgumentParser()
    apply.add_arguments(parser)
    command = ". $x^$.txt -o out.csv --fs 250 --gain 1000 --zero 512 --plot out.png"
    apply.run(parser.parse_args(command.split()))

    assert "Wrote out.csv, out.png" in capsys.readouterr().out
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    table = np.genfromtxt("out.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "ECG")
    assert_close(table["time_s"], np.arange(1000) / 250)
    assert_close(table["ECG"], gatune_filters.load("params.json")(pulses(), fs=250), 1e-7)


def test_declaring_the_flags_imports_no_heavy_library():
    heavy = {"numba", "wfdb", "scipy", "pandas", "matplotlib", "edfio"}
    code = "import sys, gatune.cli.apply, gatune.recordings.formats; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not heavy & set(loaded.stdout.split())
