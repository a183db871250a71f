"""A raw file's label says what its numbers rest on, so that a later run can tell whether they still hold.

They do while the user's inputs mean the same and the package gives the same answers to its probes. Neither depends
on where the code lives or how it is spelled.
"""

import contextlib
import functools
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.catalogue.problems import Problem
from extgrid.files import write_text
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.digests import code_digest
from extgrid.store.fingerprints import Probe, Prober
from extgrid.store.invalidation import Cause
from extgrid.store.shards import Cell, Shard

MEMO = "probed.json"


class Label(NamedTuple):
    code: str  # the digest of the package that gave the fingerprints; while it is today's, no probe need run
    integrands: list[str]  # their identities, in the order of the file's axis; one with several columns stands alone
    inputs: dict[str, list[Any]]  # of each integrand, as pairs of what a thing is called and its digest
    fingerprints: dict[str, str]  # by the keys of their probes
    sampler_inputs: Sequence[Any] = ()  # the same pairs, for a user's sampler
    seconds: Sequence[Any] = ()  # of one repetition (dimension, integrand, n); none if it was not timed
    warnings: Sequence[str] = ()  # from the user's code


class Labeller:
    """Writes labels for one study with today's code, and judges old ones."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.prober, self._memo = study, Prober(), folder / MEMO
        self._inputs = functools.cache(lambda name, with_boundary: study.problems[name].inputs(with_boundary))
        self._sampler_inputs = functools.cache(lambda sampler: sampler.record.inputs())
        self._remembered = self._recall()
        self._confirmed = dict(self._remembered)

    def label(self, shard: Shard, problems: Sequence[Problem]) -> Label:
        with_boundary = shard.sampler.record.needs_boundary
        cells = [(problem, Cell(shard.sampler, problem.name, d, n)) for problem in problems for d, n in shard.designs]
        return Label(
            code_digest(),
            [problem.identity for problem in problems],
            {problem.identity: problem.inputs(with_boundary) for problem in problems},
            {probe.key: self.prober.answer(probe) for problem, cell in cells for probe in self.probes(problem, cell)},
            shard.sampler.record.inputs(),
        )

    def probes(self, problem: Problem, cell: Cell) -> list[Probe]:
        return [
            self.prober.of_sampler(cell.sampler, cell.d, cell.n, self.study.measured.integrates),
            self.prober.of_problem(problem, cell.d, cell.sampler.record.needs_boundary),
            *([self.prober.of_columns(cell.sampler)] if problem.elaborate else []),
        ]

    def objections_to(self, label: Label, cells: Iterable[Cell]) -> dict[Cell, list[Cause]]:
        """For each of these cells that the file holds."""
        held = (cell for cell in cells if self.study.problems[cell.integrand].identity in label.integrands)
        return {cell: self.objections(label, cell) for cell in held}

    def objections(self, label: Label, cell: Cell) -> list[Cause]:
        """Why a file with this label cannot supply a cell of the study; nothing if it can."""
        problem = self.study.problems[cell.integrand]
        today = self._inputs(cell.integrand, cell.sampler.record.needs_boundary)
        edits = [invalidation.edited(what, problem.family) for what in _edited(today, label.inputs[problem.identity])]
        today = self._sampler_inputs(cell.sampler)
        edits += [invalidation.edited(what, cell.sampler.label) for what in _edited(today, label.sampler_inputs)]
        if edits:
            return edits
        probes = self.probes(problem, cell)
        return [invalidation.computed_differently(probe.about) for probe in probes if not self._agrees(label, probe)]

    def remember(self) -> None:
        """Keep the answers that were confirmed, so that an upgrade is probed once and not at every run."""
        if self._confirmed != self._remembered:
            with contextlib.suppress(OSError):
                write_text(self._memo, json.dumps({code_digest(): self._confirmed}))

    def _agrees(self, label: Label, probe: Probe) -> bool:
        stored = label.fingerprints.get(probe.key)
        if stored is None:
            return False
        if probe.shipped and (label.code == code_digest() or self._confirmed.get(probe.key) == stored):
            return True
        agrees = self.prober.answer(probe) == stored
        if agrees and probe.shipped:
            self._confirmed[probe.key] = stored
        return agrees

    def _recall(self) -> dict[str, str]:
        """The memo can only confirm a label, so damage to it costs no more than some probes."""
        try:
            return dict(json.loads(self._memo.read_bytes())[code_digest()])
        except (OSError, ValueError, KeyError, TypeError):
            return {}


def _edited(today: Sequence[tuple[str, str]], then: Sequence[Any]) -> list[str]:
    """The names of the inputs that are not what they were."""
    texts, names = [text for _, text in then], [what for what, _ in today]
    if [text for _, text in today] == texts:
        return []
    changed = [what for what, text in today if text not in texts]
    return changed or [what for what, _ in then if what not in names] or ["the list of files behind it"]
