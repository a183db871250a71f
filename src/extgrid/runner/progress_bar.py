"""Showing a run's progress: one bar in a terminal, and a plain line now and then anywhere else."""

import os
import sys
import threading

from tqdm import tqdm

from extgrid.runner.messages import duration
from extgrid.runner.progress import Progress, Standing

FORCED = "EXTGRID_BAR"  # set where output is passed on to a terminal or a notebook
REFRESH_SECONDS = 0.2
LINE_SHARE, LINE_SECONDS = 0.1, 60  # a line is written after so much work, or after so long if anything has moved
FINISHING = "merging, tabulating and drawing"


def in_words(standing: Standing) -> str:
    if standing.share == 1:
        return FINISHING
    left = "" if standing.left is None else f", about {duration(max(standing.left, 1))} left"
    return f"{standing.jobs_done:,} of {standing.jobs:,} jobs done{left}"


def line(standing: Standing) -> str:
    return f"{int(100 * standing.share):3d} % sampled after {duration(standing.elapsed)}: {in_words(standing)}"


class Display:
    """Follows a run from a thread of its own."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._stop, self._shown = progress, threading.Event(), progress.standing()
        self._bar = None
        if (sys.stderr.isatty() and os.environ.get("TERM") != "dumb") or os.environ.get(FORCED):
            layout = "{percentage:3.0f} % |{bar:30}| {desc}"
            self._bar = tqdm(total=100, bar_format=layout, desc=in_words(self._shown), leave=False, dynamic_ncols=True)
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def say(self, message: str) -> None:
        tqdm.write(message, file=sys.stderr)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        if self._bar is not None:
            self._bar.close()

    def _follow(self) -> None:
        while not self._stop.wait(REFRESH_SECONDS * (5 if self._progress.orders.on_cluster else 1)):
            standing = self._progress.standing()
            if self._bar is not None:
                self._bar.n = int(100 * standing.share)
                self._bar.set_description_str(in_words(standing))
            elif self._is_news(standing):
                self._shown = standing
                print(line(standing), file=sys.stderr, flush=True)

    def _is_news(self, standing: Standing) -> bool:
        moved, waited = standing.share - self._shown.share, standing.elapsed - self._shown.elapsed
        return moved > 0 and (standing.share == 1 or waited >= LINE_SECONDS or (moved >= LINE_SHARE and waited >= 1))
