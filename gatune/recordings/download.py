"""Fetching files from PhysioNet, each checked against SHA256SUMS.txt before it is kept."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import requests
from tqdm import tqdm

from gatune_filters.textfiles import replacing, write_text

URL = "https://physionet.org/files"
SUMS = "SHA256SUMS.txt"
TIMEOUT = (5.0, 30.0)  # s to connect, and to wait for more bytes
PAUSES = (0.5, 2.0)  # s before each further try
MAX_BYTES = 100_000_000
Result = TypeVar("Result")


class DownloadError(OSError):
    pass


class UnreachableError(DownloadError):
    """Not even the list of files came."""


def download(database: str, version: str, folder: Path, files: Sequence[str]) -> int:
    """Fetches those of `files` that are missing or damaged, and returns how many."""
    base = f"{os.environ.get('GATUNE_PHYSIONET_URL', URL).rstrip('/')}/{database}/{version}"
    try:
        listing = _retried(lambda: _listing(f"{base}/{SUMS}"))
    except DownloadError as error:
        raise UnreachableError(f"PhysioNet cannot be reached ({error}).") from None
    sums = parse_sums(listing)
    if unlisted := [name for name in files if name not in sums]:
        raise DownloadError(f"{base}/{SUMS} does not list {unlisted[0]}. Try again later.")
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / SUMS, listing)
    wanted = damaged(folder, files, sums)

    def fetch(name: str) -> None:
        try:
            _retried(lambda: _save(f"{base}/{name}", folder / name, sums[name]))
        except DownloadError as error:
            raise DownloadError(
                f"Cannot download {base}/{name} ({error}). Run the command again: "
                "the files that came whole are kept."
            ) from None

    pool = ThreadPoolExecutor(4)
    try:
        label = f"Downloading {database}"
        for _ in tqdm(pool.map(fetch, wanted), label, len(wanted), unit="file", disable=not wanted):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
    return len(wanted)


def parse_sums(listing: str) -> dict[str, str]:
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)\s*$", listing, re.MULTILINE)
    return {name: digest for digest, name in lines}


def damaged(folder: Path, files: Sequence[str], sums: dict[str, str]) -> list[str]:
    """The files that are missing or differ from their checksum."""
    return [
        name
        for name in files
        if not (folder / name).is_file()
        or hashlib.sha256((folder / name).read_bytes()).hexdigest() != sums.get(name)
    ]


def _retried(attempt: Callable[[], Result]) -> Result:
    for pause in PAUSES:
        try:
            return attempt()
        except DownloadError:
            time.sleep(pause)
    return attempt()


def _get(url: str) -> bytes:
    try:
        with requests.get(url, timeout=TIMEOUT, stream=True) as reply:
            if not reply.ok:
                raise DownloadError(f"HTTP status {reply.status_code}")
            body = bytearray()
            for piece in reply.iter_content(1 << 16):
                body += piece
                if len(body) > MAX_BYTES:
                    raise DownloadError("the reply is too large")
            return bytes(body)
    except requests.Timeout:
        raise DownloadError("no answer in time") from None
    except requests.RequestException:
        raise DownloadError("the connection failed or broke off") from None


def _listing(url: str) -> str:
    text = _get(url).decode("ascii", "replace")
    if not parse_sums(text):
        raise DownloadError("the reply is not a list of checksums")
    return text


def _save(url: str, path: Path, digest: str) -> None:
    body = _get(url)
    if hashlib.sha256(body).hexdigest() != digest:
        raise DownloadError("its checksum is wrong")
    with replacing(path) as scratch:
        scratch.write_bytes(body)
