"""A raw file's label says what its numbers rest on, so that a later run can tell whether they still hold.

They do while the user's inputs mean the same and the package gives the same answers to its probes. Neither depends
on where the code lives or how it is spelled.
"""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from extgrid.catalogue.subjects import Subject
from extgrid.files import write_text
from extgrid.settings.study import Study
from extgrid.study import causes
from extgrid.study.causes import Cause
from extgrid.study.digests import code_digest
from extgrid.study.fingerprints import Probe, Prober
from extgrid.study.shards import Cell, Shard

MEMO = "probed.json"


class Label(NamedTuple):
    code: str  # the digest of the package that gave the fingerprints; while it is today's, no probe need run
    integrands: list[str]  # in the order of the file's axis
    inputs: dict[str, list[Any]]  # of each integrand, as pairs of what a thing is called and its digest
    fingerprints: dict[str, str]  # by the keys of their probes


class Labeller:
    """Writes labels for one study with today's code, and judges old ones."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.prober, self._memo = study, Prober(), folder / MEMO
        self._inputs: dict[tuple[str, bool], list[tuple[str, str]]] = {}
        self._remembered = self._recall()
        self._confirmed = dict(self._remembered)

    def label(self, shard: Shard, subjects: Sequence[Subject]) -> Label:
        with_boundary = shard.sampler.record.needs_boundary
        cells = [(subject, Cell(shard.sampler, subject.name, d, n)) for subject in subjects for d, n in shard.designs]
        return Label(
            code_digest(),
            [subject.name for subject in subjects],
            {subject.name: subject.inputs(with_boundary) for subject in subjects},
            {probe.key: self.prober.answer(probe) for subject, cell in cells for probe in self.probes(subject, cell)},
        )

    def probes(self, subject: Subject, cell: Cell) -> list[Probe]:
        return [
            self.prober.of_sampler(cell.sampler, cell.d, cell.n, self.study.measured.integrates),
            self.prober.of_subject(subject, cell.d, cell.sampler.record.needs_boundary),
        ]

    def objections(self, label: Label, cell: Cell) -> list[Cause]:
        """Why a file with this label cannot supply a cell of the study; nothing if it can."""
        if edited := self._edited_inputs(label, cell):
            return [causes.edited(what, cell.integrand) for what in edited]
        probes = self.probes(self.study.subjects[cell.integrand], cell)
        return [causes.computed_differently(probe.about) for probe in probes if not self._agrees(label, probe)]

    def remember(self) -> None:
        """Keep the answers that were confirmed, so that an upgrade is probed once and not at every run."""
        if self._confirmed != self._remembered:
            with contextlib.suppress(OSError):
                write_text(self._memo, json.dumps({code_digest(): self._confirmed}))

    def _edited_inputs(self, label: Label, cell: Cell) -> list[str]:
        key = cell.integrand, cell.sampler.record.needs_boundary
        if key not in self._inputs:
            self._inputs[key] = self.study.subjects[cell.integrand].inputs(key[1])
        today, then = self._inputs[key], [text for _, text in label.inputs[cell.integrand]]
        if [text for _, text in today] == then:
            return []
        return [what for what, text in today if text not in then] or ["the list of files behind the integrand"]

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
