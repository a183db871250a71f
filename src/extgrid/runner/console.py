"""What `extgrid run` says while Snakemake works. Snakemake's own chatter goes to its log."""

import contextlib
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import psutil

from extgrid.runner import messages
from extgrid.runner.progress import Progress
from extgrid.runner.progress_bar import Display

if TYPE_CHECKING:
    from extgrid.runner.snakefile import Run

CONSOLE = "DefaultStreamHandler"  # Snakemake's name for what writes to the terminal
NOTHING_TO_DO = "Nothing to be done"
SHOWN_COMPLAINTS = 3
STOPPED = "Interrupted before any job began. Nothing is lost."


class Attendant:
    def __init__(self, hushed: bool) -> None:
        self.run: Run | None = None
        self.was_interrupted = False
        self._hushed, self._is_up_to_date = hushed, False
        self._display: Display | None = None
        self._complaints: list[str] = []

    @contextlib.contextmanager
    def attending(self, logger: logging.Logger) -> Iterator[None]:
        on_main_thread = threading.current_thread() is threading.main_thread()
        usual = signal.signal(signal.SIGINT, self._interrupt) if on_main_thread else None
        logger.addFilter(self._overhear)
        self._logger = logger
        try:
            yield
        except KeyboardInterrupt:
            self.was_interrupted = True
        finally:
            self.close_display()
            logger.removeFilter(self._overhear)
            if usual is not None:
                signal.signal(signal.SIGINT, usual)

    def began(self) -> None:
        if self._hushed and self.run:
            self._display = Display(Progress(self.run.orders.absolute()))

    def close_display(self) -> None:
        if self._display:
            self._display.close()

    def conclude(self, succeeded: bool, is_dry: bool) -> None:
        """The last words, from within the run's folder."""
        run = self.run
        if self.was_interrupted:
            _tell(
                messages.interruption(run.plan.jobs, len(run.plan.supplies), run.raw)
                if run and run.has_begun
                else STOPPED
            )
        elif run and run.has_begun and not succeeded:
            _tell(messages.failures(run, run.began_at, self._complaints[-SHOWN_COMPLAINTS:]))
        elif run and succeeded and not is_dry and (run.has_begun or self._is_up_to_date):
            print(run.outcome())

    def _overhear(self, record: logging.LogRecord) -> bool:
        """Snakemake makes its handlers anew for each run, so they are found as it speaks."""
        if str(record.msg).startswith(NOTHING_TO_DO):
            self._is_up_to_date = True
        for handler in self._logger.handlers:
            if handler.name == CONSOLE and self._hushed:
                handler.addFilter(self._lets_through)
        return True

    def _lets_through(self, record: logging.LogRecord) -> bool:
        if self.was_interrupted:
            return False
        if self._display is None:
            return record.levelno >= logging.WARNING or str(record.msg).startswith(NOTHING_TO_DO)
        event = str(getattr(record, "event", ""))
        if event == "job_error" and self.run and self.run.on_cluster:
            self._display.say(f"A job failed, and is tried again if it may be. See {_log_of(record)}")
        if record.levelno >= logging.ERROR:
            self._complaints.append(str(record.msg).strip())
        elif record.levelno >= logging.WARNING:
            self._display.say(f"note: {str(record.msg).strip()}")
        return False

    def _interrupt(self, *_: Any) -> None:
        """A terminal tells the jobs too, but `kill` and a notebook do not."""
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if "extgrid.runner.steps" in process.cmdline():
                    process.send_signal(signal.SIGINT)
        is_first, self.was_interrupted = not self.was_interrupted, True
        if is_first:
            raise KeyboardInterrupt


def _tell(message: str) -> None:
    print(message, file=sys.stderr)


def _log_of(record: logging.LogRecord) -> str:
    return str(next(iter(getattr(record, "log", [])), ".snakemake/log"))
