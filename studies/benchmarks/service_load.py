"""50 studies from 10 clients, with the server killed once midway.

    python studies/benchmarks/service_load.py [--studies N] [--clients N]

The server is killed with SIGKILL while clients still submit and workers are busy. Status requests
are timed while every worker is busy, and again when all are idle. The status is 1 if a study is
lost or run twice, or if a worker outlives the server.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil

WORKERS = 2
PATIENCE = 600  # s
IDLE_REQUESTS = 300


class Outcome(NamedTuple):
    faults: list[str]
    resumed: int  # studies that the kill broke off
    busy: list[float]  # seconds for each status request
    idle: list[float]


class Server:
    def __init__(self, runs: Path) -> None:
        self.runs, self.port = runs, "0"
        self.start()
        url = f"http://127.0.0.1:{self.port}/api/v1"
        self.api = httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False)

    def start(self) -> None:
        flags = ["--runs", str(self.runs), "--port", self.port, "--workers", str(WORKERS)]
        command = [sys.executable, "-m", "gatune", "serve", "--offline", *flags]
        self.process = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
        with self.process.stdout as lines:
            self.port = re.findall(r":(\d+)$", lines.readline())[0]

    def kill(self) -> list[psutil.Process]:
        """Returns the workers that outlive it."""
        workers = self.process.children(recursive=True)
        self.process.kill()
        self.process.wait()
        with suppress(TimeoutError):
            until(lambda: not any(map(alive, workers)), 30)
        return list(filter(alive, workers))

    def runs_listed(self) -> list[dict[str, Any]]:
        runs: list[dict[str, Any]] = []
        while page := self.api.get(f"/runs?limit=200&offset={len(runs)}").json()["runs"]:
            runs += page
        return runs

    def submit(self, study: dict[str, Any]) -> str | None:
        """None if it should be sent again. The key makes that safe."""
        key = {"Idempotency-Key": f"seed-{study['seed']}"}
        with suppress(httpx.TransportError):
            answer = self.api.post("/runs", json=study, headers=key)
            if answer.status_code != 429:
                return str(answer.raise_for_status().json()["id"])
        return None

    def timed_status(self, id: str) -> float:
        time.sleep(0.02)
        start = time.perf_counter()
        self.api.get(f"/runs/{id}").raise_for_status()
        return time.perf_counter() - start


def alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def until(condition: Callable[[], Any], seconds: float = PATIENCE) -> Any:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.1)
    return found


def survive(
    runs: Path, study: dict[str, Any], studies: int, clients: int, idle: int = 0
) -> Outcome:
    """Each study has a seed of its own, by which it is counted."""
    server, midway, doomed = Server(runs), threading.Semaphore(0), threading.Event()

    def client(seed: int) -> str:
        if seed >= 0.6 * studies:
            doomed.wait(PATIENCE)  # these are on their way when the server dies
        id: str = until(lambda: server.submit(study | {"seed": seed}))
        midway.release()
        return id

    try:
        with ThreadPoolExecutor(clients) as pool:
            accepted = pool.map(client, range(studies))
            until(
                lambda: sum(run["state"] == "done" for run in server.runs_listed()) >= studies / 3
            )
            while midway.acquire(blocking=False):
                pass
            doomed.set()
            midway.acquire(timeout=PATIENCE)
            orphans = server.kill()
            finished = {path: path.stat().st_mtime_ns for path in _done(runs)}
            server.start()
            ids = list(accepted)
        busy: list[float] = []
        while (health := server.api.get("/health").json())["running"] + health["queued"]:
            seconds = server.timed_status(ids[len(busy) % studies])
            busy += [seconds] * (health["running"] == WORKERS)
        quiet = [server.timed_status(ids[n % studies]) for n in range(idle)]
        listed = server.runs_listed()
    finally:
        if server.process.poll() is None:
            server.kill()

    seeds = {run["id"]: run["study"]["seed"] for run in listed if run["state"] == "done"}
    resumed = sum(run["starts"] - 1 for run in listed)
    faults = [f"study {seed} is lost" for seed, id in enumerate(ids) if seeds.get(id) != seed]
    faults += [f"{run['id']} is a duplicate" for run in listed if run["id"] not in ids]
    faults += [
        f"{p.parent.name} ran again" for p, at in finished.items() if p.stat().st_mtime_ns != at
    ]
    faults += [f"{resumed} restarts for {WORKERS} workers"] * (resumed > WORKERS)
    faults += [f"worker {worker.pid} is an orphan" for worker in orphans]
    return Outcome(faults, resumed, busy, quiet)


def _done(runs: Path) -> list[Path]:
    done = [file for file in runs.glob("*/run.json") if '"state": "done"' in file.read_text()]
    return [file.with_name("params.json") for file in done]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=50)
    parser.add_argument("--clients", type=int, default=10)
    args = parser.parse_args()
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as runs:
        outcome = survive(
            Path(runs), {"synthetic": True}, args.studies, args.clients, IDLE_REQUESTS
        )
    print(
        f"{args.studies} studies from {args.clients} clients: {time.perf_counter() - start:.0f} s"
    )
    print(f"Broken off by the kill, and carried on: {outcome.resumed}")
    print("\n".join(outcome.faults) or "None lost, none run twice, no orphan workers")
    for name, seconds in (("busy", outcome.busy), ("idle", outcome.idle)):
        if len(seconds) > 1:
            cuts = [1e3 * cut for cut in statistics.quantiles(seconds, n=20)]
            print(f"Status, {name}: median {cuts[9]:.1f} ms, p95 {cuts[18]:.1f} ms")
    return bool(outcome.faults)


if __name__ == "__main__":
    sys.exit(main())
