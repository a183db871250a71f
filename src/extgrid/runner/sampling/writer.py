"""Saving a job's progress. It keeps one raw file up to date, and begins another only when that has grown large."""

import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from extgrid.catalogue.problems import Problem
from extgrid.catalogue.user_integrands import UserIntegrand
from extgrid.errors import EDITED, StudyError
from extgrid.runner.sampling.parts import Part, joined
from extgrid.settings.study import Study
from extgrid.store import digests
from extgrid.store.raw_files import ShardData, new_path, write_raw_file
from extgrid.store.shards import Shard
from extgrid.store.validity import Validator
from extgrid.user_code import loading

SAVE_SECONDS = 10
FULL_BYTES = 2**24  # of a raw file, which a job and the merge each load completely
FAILURE_BYTES = 500  # roughly, for the description of a failed point


class Writer:
    """Collects the parts that one process computes, and writes them to files named `prefix`-….nc in a plan's folder."""

    def __init__(self, study: Study, folder: Path, prefix: str) -> None:
        self._study, self._folder, self._prefix, self._home = study, folder.absolute(), prefix, Path.cwd()
        loading.forget()
        digests.forget()
        self._monitor, self._validator = digests.ChangeMonitor(study), Validator(study, folder.parent)
        self._path, self._bytes = new_path(self._folder, prefix), 0
        self._parts: list[Part] = []  # for that file
        self._provisional: list[Part] = []  # at most one
        self._warnings: dict[str, dict[str, str]] = defaultdict(dict)  # by the digest of the code, and by their kinds
        self._is_saved, self._saved_at = True, time.monotonic()

    def prepare(self, shard: Shard, problem: Problem) -> None:
        """Check that the code is unchanged since planning. Running the probes also compiles it before it is timed."""
        self._check_not_edited([(shard, problem.name)])
        self._validator.metadata(shard, [problem])

    def add(self, part: Part, warnings: dict[str, str]) -> None:
        """Add a part, and save if that is due. A provisional part is replaced by the next part."""
        self._warnings[part.shard.digest] |= warnings
        self._provisional = [part] if part.is_provisional else []
        if not part.is_provisional:
            self._finish(part)
        self._is_saved = False
        if self._bytes > FULL_BYTES or time.monotonic() > self._saved_at + SAVE_SECONDS:
            self.save()

    def keep_provisional(self) -> None:
        """Keep the beginning of a block that will not be finished."""
        while self._provisional:
            self._finish(self._provisional.pop())

    def save(self) -> None:
        if self._is_saved:
            return
        with loading.running_in(self._home):
            self._parts = joined(self._parts)
            parts = [*self._parts, *self._provisional]
            self._check_not_edited([(part.shard, part.integrands[0]) for part in parts])
            write_raw_file(self._path, self._study, [self._described(part) for part in parts])
        self._is_saved, self._saved_at = True, time.monotonic()
        if self._bytes > FULL_BYTES:
            self._path, self._bytes, self._parts = new_path(self._folder, self._prefix), 0, []

    def _finish(self, part: Part) -> None:
        self._parts.append(part)
        self._bytes += part.numbers.nbytes + FAILURE_BYTES * len(part.failures)

    def _check_not_edited(self, work: Sequence[tuple[Shard, str]]) -> None:
        if self._monitor.has_changed():
            digests.forget()
        if any(digests.series_digest(self._study, shard.sampler, name) != shard.digest for shard, name in work):
            raise EditedError(EDITED)

    def _described(self, part: Part) -> ShardData:
        shard, problems = part.shard, [self._study.problems[name] for name in part.integrands]
        user_files = [*shard.sampler.record.files(), *problems[0].sampling_files()]
        metadata = self._validator.metadata(shard, problems)._replace(
            seconds=[_rounded(part.seconds / len(shard.repetitions))],
            set_up_seconds=part.set_up_seconds,
            costs=_costs(part, problems),
            warnings=list(self._warnings[shard.digest].values()),
            loaded=sorted({file for files in user_files for file in files.loaded()}),
            failures=part.failures,
        )
        if metadata.loaded:  # so that the work of each version of that code can be told apart
            shard = shard._replace(digest=digests.digest(shard.digest, [file.digest for file in metadata.loaded]))
        return ShardData(shard._replace(failed_before=False), metadata, part.numbers)


class EditedError(StudyError):
    """Code was edited while a job ran, which ends the whole job."""


def _costs(part: Part, problems: Sequence[Problem]) -> list[list[float]]:
    """Return each function's seconds per point and per call. The latter is kept as the plan measured it."""
    functions = [f for f in problems if isinstance(f, UserIntegrand)]
    if not part.shard.points or not functions:
        return []
    evaluations, (d,) = len(part.shard.points) * len(part.shard.repetitions), part.shard.dimensions
    elapsed, calls = part.function_times.T
    each_call = np.array([f.model.cost(d).call for f in functions])
    each_point = np.maximum(elapsed - calls * each_call, elapsed / 20).clip(1e-9) / evaluations
    return _rounded(np.column_stack([each_point, each_call]))


def _rounded(table: np.ndarray) -> list[list[float]]:
    """Round times to four digits. Otherwise they would be much of the raw file of a large sweep."""
    return [[float(f"{seconds:.4g}") for seconds in row] for row in table.tolist()]
