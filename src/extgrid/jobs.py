"""The commands that the workflow's rules call: `python -m extgrid.jobs STEP ARGUMENT…`.

Each step imports only what it uses. All but `sample` take the run's stamp, a file that holds the study.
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

from extgrid.files import replacing, write_text
from extgrid.study import StudyError

if TYPE_CHECKING:
    from extgrid.study.layout import Layout

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")


def stamp(path: str, settings: str) -> None:
    for earlier in Path(path).parent.glob("*.json"):
        earlier.unlink(missing_ok=True)
    write_text(Path(path), settings)


def sample(name: str, settings: str) -> None:
    from extgrid.study.layout import Layout
    from extgrid.study.settings import Study
    from extgrid.study.shards import Shard
    from extgrid.study.storage import write_shard

    shard, given = Shard.parse(name), json.loads(settings)
    grid = {
        "curves": shard.sampler.curve or "hilbert",
        "methods": {"name": shard.sampler.method, "base": shard.sampler.base},
        "dimensions": shard.dimensions,
        "integrands": shard.slugs if given["measure"] == "error" else [],
        "sizes": shard.sizes,
    }
    study = Study.model_validate(grid | given)
    write_shard(study, Layout(study).raw, shard)


def merge(stamp: str) -> None:
    from extgrid.study import storage

    layout = _layout(stamp)
    with _publishing(layout.estimates, stamp) as temporary:
        storage.merge(layout.study, layout.raw, temporary)


def tables(stamp: str) -> None:
    import yaml

    from extgrid.study.pages import rates_page, web_page
    from extgrid.study.tables import tabulate

    layout = _layout(stamp)
    errors, rates = tabulate(layout.estimates)
    folder = os.path.relpath(layout.study.folder, layout.results)  # so that this file can be run in its turn
    settings = layout.study.as_run() | ({"folder": folder} if any(e.function for e in layout.study.integrands) else {})
    as_run = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None)
    for path, text in {
        layout.errors: errors.to_csv(index=False),
        layout.rates: rates.to_csv(index=False),
        layout.rates_page: rates_page(layout.study.name, rates),
        layout.web_page: web_page(layout.study.name, rates, errors, as_run),
        layout.study_as_run: as_run,
    }.items():
        with _publishing(path, stamp) as temporary:
            temporary.write_text(text, encoding="utf-8")
    for figure in layout.stale_figures():
        figure.unlink()


def figures(stamp: str, *names: str) -> None:
    from extgrid.figures import draw, save

    layout = _layout(stamp)
    for name in names:
        figure = draw(layout, name)
        for path in layout.figure_files(name):
            with _publishing(path, stamp) as temporary:
                save(figure, temporary, path.suffix[1:], layout.study.figures.dpi)


def _layout(stamp: str) -> "Layout":
    from extgrid.study.layout import Layout
    from extgrid.study.settings import Study

    return Layout(Study.model_validate(json.loads(Path(stamp).read_text(encoding="utf-8"))))


@contextlib.contextmanager
def _publishing(path: Path, stamp: str) -> Iterator[Path]:
    """A job can outlive a killed run. It must not write over the results of a changed study that ran since."""
    with replacing(path) as temporary:
        yield temporary
        if not Path(stamp).exists():
            raise StudyError("another study has taken over this folder; run the same command again")


def main() -> None:
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in THREAD_VARIABLES})  # every rule asks for one
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    steps: list[Callable[..., None]] = [stamp, sample, merge, tables, figures]
    gc.set_threshold(50_000)  # collecting during imports, and again at exit, is a fifth of a job's start-up
    atexit.register(gc.freeze)
    try:
        {step.__name__: step for step in steps}[sys.argv[1]](*sys.argv[2:])
    except (StudyError, OSError) as error:
        sys.exit(f"extgrid: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
