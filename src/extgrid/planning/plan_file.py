"""A run's orders: its study and its jobs, written as it begins. Jobs read them, and report their progress beside."""

import contextlib
import hashlib
import json
import math
import shutil
import time
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.errors import StudyError
from extgrid.files import write_text
from extgrid.planning.jobs import Batch

ENDING = ".orders"
LATENCY = 60  # seconds
EDITED = "the study or its code was edited during the run; run the same command again"


class Orders(NamedTuple):
    study: dict[str, Any]
    batches: dict[str, Batch]  # by their names
    paces: dict[
        str, list[Any]
    ]  # of the user's functions, by integrand: for each dimension, it and the `EvaluationCost`
    began: float
    on_cluster: bool
    cores: int

    def write(self, file: Path) -> None:
        for earlier in file.parent.glob(f"*{ENDING}"):
            earlier.unlink(missing_ok=True)
        shutil.rmtree(progress_folder(file), ignore_errors=True)
        write_text(file, json.dumps(self._asdict() | {"batches": list(self.batches.values())}))

    @classmethod
    def read(cls, file: Path) -> "Orders":
        try:
            orders = json.loads(file.read_bytes())
        except FileNotFoundError:
            raise StudyError(EDITED) from None
        batches = [Batch(*batch) for batch in orders["batches"]]
        return cls(**orders | {"batches": {batch.name: batch for batch in batches}})


def await_raw_files(orders_file: Path, folder: Path) -> None:
    """Snakemake waits only for each job's last file. On a shared disk the others may be as slow to appear."""
    orders = Orders.read(orders_file) if orders_file.exists() else None
    if orders and orders.on_cluster:
        deadline = time.monotonic() + LATENCY
        for name in (name for batch in orders.batches.values() for name in batch.names):
            while not (folder / f"{name}.nc").exists() and time.monotonic() < deadline:
                time.sleep(1)


def progress_folder(orders: Path) -> Path:
    return orders.parent / "progress"


def progress_file(orders: Path, batch: str) -> Path:
    return progress_folder(orders) / hashlib.sha256(batch.encode()).hexdigest()[:16]


class Reporter:
    """Keeps in a file how many of a job's planned seconds are done."""

    INTERVAL = 0.5  # seconds

    def __init__(self, file: Path) -> None:
        self._file, self._written = file, -math.inf
        self._finished = self._planned = self._share = self._share_a_point = 0.0

    def begin(self, seconds: float, points: int) -> None:
        """Start on a raw file that is planned to take so long, for so many points."""
        self._finished += self._planned
        self._planned, self._share, self._share_a_point = seconds, 0, 1 / max(points, 1)
        self.advance(0)

    def advance(self, points: int) -> None:
        self._share = min(self._share + points * self._share_a_point, 1)
        if time.monotonic() > self._written + self.INTERVAL:
            self.write()

    def write(self, *, ended: bool = False) -> None:
        done = self._finished + self._planned * (1 if ended else self._share)
        with contextlib.suppress(OSError):  # progress is not worth failing for
            self._file.parent.mkdir(exist_ok=True)
            self._file.write_text(json.dumps([done, ended]), encoding="utf-8")
        self._written = time.monotonic()
