"""The commands that the workflow's rules call: `python -m extgrid.runner.steps STEP ARGUMENT…`.

Each step imports only what it uses. Those after sampling take the run's stamp, a file that holds the study.
"""

import atexit
import contextlib
import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from extgrid.errors import StudyError
from extgrid.figures.listing import FigureList
from extgrid.files import replacing, write_text
from extgrid.runner import starter

if TYPE_CHECKING:
    from extgrid.store.layout import Layout

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")


def stamp(path: str, settings: str | None = None) -> None:
    """Write the settings, by default those of the run's orders."""
    settings = settings or json.dumps(json.loads(Path(path).with_suffix(".orders").read_bytes())["study"])
    for earlier in Path(path).parent.glob("*.json"):
        earlier.unlink(missing_ok=True)
    write_text(Path(path), settings)


def batch(name: str, orders: str, usage: str) -> None:
    """Do a sampling job of a run, and write what it used."""
    from extgrid.kernels.cache import ignore_other_caches
    from extgrid.runner.sample_job import carry_out
    from extgrid.runner.usage import recording

    ignore_other_caches()
    with recording(Path(usage)):
        carry_out(Path(orders), name)


def sample(name: str, settings: str) -> None:
    """Compute one raw file. The settings may leave out what its name says."""
    from extgrid.kernels.cache import ignore_other_caches
    from extgrid.planning.plan_file import EDITED
    from extgrid.runner.sample_job import write_shard
    from extgrid.settings.study import Study
    from extgrid.store.layout import Layout
    from extgrid.store.shards import Shard

    shard, given = Shard.parse(name), json.loads(settings)
    grid = {
        "curves": shard.sampler.curve or "hilbert",
        "methods": {"name": shard.sampler.method, "base": shard.sampler.base},
        "dimensions": shard.dimensions,
        "sizes": shard.sizes,
    }
    try:
        study = Study.model_validate(grid | given)
    except ValueError:  # they have none of the file's integrands
        raise StudyError(EDITED) from None
    ignore_other_caches()
    write_shard(study, Layout(study).raw, shard)


def time_code(request: str, answers: str) -> None:
    """Time the user's code for a plan."""
    from extgrid.kernels.cache import ignore_other_caches
    from extgrid.planning.timing import findings

    ignore_other_caches()
    asked = json.loads(Path(request).read_bytes())
    with Path(answers).open("a", encoding="utf-8") as file:
        for finding in findings(asked):
            print(json.dumps(finding), file=file, flush=True)


def merge(stamp: str) -> None:
    from extgrid.analysis import estimates
    from extgrid.analysis.columns import as_csv
    from extgrid.analysis.tables import timings
    from extgrid.files import hash_of
    from extgrid.kernels.cache import ignore_other_caches
    from extgrid.planning.plan_file import ENDING, await_raw_files

    layout = _layout(stamp)
    ignore_other_caches()  # an integral may be the user's code
    await_raw_files(Path(stamp).with_suffix(ENDING), layout.raw)
    with _publishing(layout.estimates, stamp) as temporary:
        asides = estimates.merge(layout.study, layout.raw, temporary)
        checksum = hash_of(temporary)
    with _publishing(layout.timings, stamp) as temporary:
        temporary.write_text(as_csv(timings(layout.study, asides)), encoding="utf-8")
    write_text(layout.warnings, json.dumps(list(asides.warnings.values())))
    write_text(layout.estimates_checksum, checksum)


def tables(stamp: str) -> None:
    from extgrid.analysis.columns import as_csv
    from extgrid.analysis.tables import tabulate
    from extgrid.report.pages import rates_page, web_page
    from extgrid.settings.writing import as_yaml
    from extgrid.store.checksums import record_tables
    from extgrid.store.source_snapshot import bundle

    layout = _layout(stamp)
    errors, rates = tabulate(layout.estimates)
    as_run = as_yaml(bundle(layout, Path(stamp).stem))
    for path, text in {
        layout.errors: as_csv(errors),
        layout.rates: as_csv(rates),
        layout.rates_page: rates_page(layout.study.name, rates),
        layout.web_page: web_page(layout.study.name, rates, errors, as_run),
        layout.study_as_run: as_run,
    }.items():
        with _publishing(path, stamp) as temporary:
            temporary.write_text(text, encoding="utf-8")
    record_tables(layout.results)
    for figure in FigureList(layout).stale_files():
        figure.unlink()


def figures(stamp: str, *names: str) -> None:
    from extgrid.figures import draw, save

    layout = _layout(stamp)
    for name in names:
        figure = draw(layout, name)
        for path in FigureList(layout).files(name):
            with _publishing(path, stamp) as temporary:
                save(figure, temporary, path.suffix[1:], layout.study.figures.dpi)


def index(stamp: str) -> None:
    """Write the page, and the summary that ends the run."""
    from extgrid.analysis.columns import read_table
    from extgrid.analysis.estimates import stored_warnings
    from extgrid.report.index import index_page
    from extgrid.report.summary import summary

    layout = _layout(stamp)
    errors, rates, warnings = read_table(layout.errors), read_table(layout.rates), stored_warnings(layout.results)
    for path, text in {
        layout.summary: summary(layout.study, errors, rates, warnings),
        layout.index: index_page(layout),
    }.items():
        with _publishing(path, stamp) as temporary:
            temporary.write_text(text, encoding="utf-8")


def _layout(stamp: str) -> "Layout":
    from extgrid.settings.study import Study
    from extgrid.store.layout import Layout

    return Layout(Study.model_validate(json.loads(Path(stamp).read_text(encoding="utf-8"))))


@contextlib.contextmanager
def _publishing(path: Path, stamp: str) -> Iterator[Path]:
    """A job can outlive a killed run. It must not write over the results of a changed study that ran since."""
    with replacing(path) as temporary:
        yield temporary
        if not Path(stamp).exists():
            raise StudyError("another study has taken over this folder; run the same command again")


def use_one_thread() -> None:
    """Every rule asks for one. This has to come before NumPy is imported."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in THREAD_VARIABLES})
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"


def main() -> None:
    use_one_thread()
    steps: list[Callable[..., None]] = [stamp, batch, sample, time_code, merge, tables, figures, index]
    gc.set_threshold(50_000)  # collecting during imports, and again at exit, is a fifth of a job's start-up
    atexit.register(gc.freeze)
    try:
        step = {step.__name__: step for step in steps}[sys.argv[1]]
        if step is not stamp and (status := starter.delegate()) is not None:
            sys.exit(status)
        step(*sys.argv[2:])
    except (StudyError, OSError) as error:
        sys.exit(f"extgrid: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def main_of_copy() -> None:
    """Taking the libraries down again is a third of a short step. Only a user's code could need that."""
    main()
    if sys.argv[1] in (tables.__name__, figures.__name__, index.__name__):
        sys.stdout.flush()
        os._exit(0)


if __name__ == "__main__":
    main()
