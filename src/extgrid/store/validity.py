"""Checking whether the numbers in a raw file are still those that the study would give now.

They are if the user's inputs are unchanged and the package's probes give the same fingerprints. Neither depends on the
location or the formatting of the code.
"""

import contextlib
import functools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from extgrid.catalogue.problems import Problem
from extgrid.catalogue.samplers import SamplerName
from extgrid.files import write_text
from extgrid.settings.study import Study
from extgrid.store import invalidation
from extgrid.store.designs import OWN_DESIGN, second_sampler
from extgrid.store.digests import code_digest, user_files
from extgrid.store.fingerprints import Probe, Prober
from extgrid.store.invalidation import Reason
from extgrid.store.metadata import Inputs, Metadata
from extgrid.store.raw_files import StoredShard
from extgrid.store.shards import Cell, Shard
from extgrid.user_code.files import UserFiles, namesakes

CONFIRMED_PROBES = "probed.json"


class Validator:
    """Describes what a study's numbers depend on now, and compares stored metadata with that."""

    def __init__(self, study: Study, folder: Path) -> None:
        self.study, self.prober = study, Prober()
        self._inputs = functools.cache(lambda name, with_boundary: study.problems[name].inputs(with_boundary))
        self._sampler_inputs = functools.cache(lambda sampler: sampler.record.inputs())
        self._unrecorded = functools.cache(self._reasons_without_record)
        self._confirmed_file = folder / CONFIRMED_PROBES
        self._confirmed_before = self._read_confirmed()
        self._confirmed = dict(self._confirmed_before)

    def metadata(self, shard: Shard, problems: Sequence[Problem]) -> Metadata:
        """Return the metadata for a shard that is computed now. A range of points is probed at its largest n."""
        sampler = shard.sampler
        designs = shard.designs[-1:] if shard.points else shard.designs
        probes = (probe for f in problems for d, n in designs for probe in self.probes(f, sampler, d, n, shard.design))
        return Metadata(
            code=code_digest(),
            integrands=[problem.identity for problem in problems],
            inputs={problem.identity: problem.inputs(sampler.record.needs_boundary) for problem in problems},
            fingerprints={probe.key: self.prober.answer(probe) for probe in probes},
            sampler_inputs=sampler.record.inputs(),
            algorithms=sampler.record.algorithms(any(f.has_distributions for f in problems)),
        )

    def probes(self, problem: Problem, sampler: SamplerName, d: int, n: int, design: int = OWN_DESIGN) -> list[Probe]:
        """Return the probes that one combination depends on. The first is the sampler's, the second the problem's."""
        return [
            self.prober.of_sampler(sampler, d, n, self.study.measured.integrates),
            self.prober.of_problem(problem, d, sampler.record.needs_boundary),
            *([self.prober.of_columns(sampler)] if problem.needs_column_estimates else []),
            *(self.prober.of_rare_events(sampler, d) if problem.has_distributions else []),
            *([self.prober.of_distributions(problem, d)] if problem.has_distributions else []),
            *([] if design == OWN_DESIGN else [self.prober.of_sampler(*second_sampler(sampler, d), n, False)]),
        ]

    def reasons_by_cell(self, stored: StoredShard, cells: Iterable[Cell]) -> dict[Cell, list[Reason]]:
        """Return the reasons why the shard is invalid, for each of these combinations that it contains."""
        held = (cell for cell in cells if self.study.problems[cell.integrand].identity in stored.metadata.inputs)
        return {cell: self.reasons(stored.shard, stored.metadata, cell) for cell in held}

    def reasons(self, shard: Shard, metadata: Metadata, cell: Cell) -> list[Reason]:
        """Return the reasons, if any, why a shard with this metadata is invalid for a combination."""
        problem = self.study.problems[cell.integrand]
        lacks_values = problem.keeps_evaluations and not shard.holds_values
        not_kept = [invalidation.not_kept(problem.family)] if lacks_values else []
        return list(self._edits(metadata, cell)) or list(self._upgrades(metadata, cell)) or not_kept

    def save_confirmed(self) -> None:
        """Keep the fingerprints that today's package has confirmed, so that an upgrade is probed only once."""
        if self._confirmed != self._confirmed_before:
            with contextlib.suppress(OSError):
                write_text(self._confirmed_file, json.dumps({code_digest(): self._confirmed}))

    def _edits(self, metadata: Metadata, cell: Cell) -> Iterator[Reason]:
        """Yield a reason for each input that the user has changed."""
        problem, sampler = self.study.problems[cell.integrand], cell.sampler
        today = self._inputs(self.study.representatives[cell.integrand], sampler.record.needs_boundary)
        for what in changed_inputs(today, metadata.inputs[problem.identity]):
            yield invalidation.edited(what, problem.family)
        for what in changed_inputs(self._sampler_inputs(sampler), metadata.sampler_inputs):
            yield invalidation.edited(what, sampler.label)
        for file in metadata.loaded or ():
            if not file.is_unchanged(Path(self.study.folder)):
                yield invalidation.edited(file.relative, problem.family if problem.is_user_code else sampler.label)

    def _upgrades(self, metadata: Metadata, cell: Cell) -> Iterator[Reason]:
        """Yield a reason for each thing that the package, or a library that it uses, now computes differently."""
        problem, sampler = self.study.problems[cell.integrand], cell.sampler
        if metadata.loaded is None:
            yield from self._unrecorded(sampler, cell.integrand)
        versions, stored = sampler.record.algorithms(problem.has_distributions), metadata.algorithms or {}
        if any(stored.get(name, 1) != version for name, version in versions.items()):
            yield invalidation.computed_differently(sampler.label)
            return
        probes = self.probes(problem, sampler, cell.d, cell.n, cell.design)
        if metadata.algorithms is None and problem.has_distributions:  # version 0.2.0 did not probe those
            probes = [probe for probe in probes if probe.key in metadata.fingerprints]
            if problem.needs_safeguards(cell.d):
                yield invalidation.computed_differently(problem.family)
        yield from (invalidation.computed_differently(p.about) for p in probes if not self._agrees(metadata, p))

    def _reasons_without_record(self, sampler: SamplerName, integrand: str) -> list[Reason]:
        """Return the reasons to distrust a raw file that does not record which code its job loaded."""
        problem = self.study.problems[integrand]
        owners = [(problem.family, problem.sampling_files()), (sampler.label, sampler.record.files())]
        return [reason for name, some in owners for files in some for reason in self._unrecorded_code(files, name)]

    def _unrecorded_code(self, files: UserFiles, name: str) -> Iterator[Reason]:
        if self._namesakes.intersection(files.paths()):
            yield invalidation.same_module_names(name)
        if files.may_load_unlisted_code():
            yield invalidation.unrecorded_imports(name)

    @functools.cached_property
    def _namesakes(self) -> set[Path]:
        return namesakes(user_files(self.study))

    def _agrees(self, metadata: Metadata, probe: Probe) -> bool:
        stored = metadata.fingerprints.get(probe.key)
        if stored is None:
            return False
        if probe.shipped and (metadata.code == code_digest() or self._confirmed.get(probe.key) == stored):
            return True
        agrees = self.prober.answer(probe) == stored
        if agrees and probe.shipped:
            self._confirmed[probe.key] = stored
        return agrees

    def _read_confirmed(self) -> dict[str, str]:
        """Read the confirmed fingerprints. If their file is missing or damaged, the probes simply run again."""
        try:
            return dict(json.loads(self._confirmed_file.read_bytes())[code_digest()])
        except (OSError, ValueError, KeyError, TypeError):
            return {}


def changed_inputs(today: Inputs, stored: Inputs) -> list[str]:
    """Return the names of the inputs that have changed."""
    stored_texts, names_today = [text for _, text in stored], [name for name, _ in today]
    if [text for _, text in today] == stored_texts:
        return []
    changed = [name for name, text in today if text not in stored_texts]
    dropped = [name for name, _ in stored if name not in names_today]
    return changed or dropped or ["the list of files that it depends on"]
