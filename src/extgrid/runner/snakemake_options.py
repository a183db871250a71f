"""The few Snakemake options that affect a study, read from its command line and its profiles.

A Snakefile has no documented way to ask for them, while the command line and the profiles are documented.
"""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from extgrid.sampling.sampler import thread_count

SITE_PROFILE = "SNAKEMAKE_PROFILE"  # the variable in which a site names its profile

_LONG_NAMES = {
    "-n": "--dry-run",
    "--dry": "--dry-run",
    "--dryrun": "--dry-run",
    "-F": "--forceall",
    "-R": "--forcerun",
    "-k": "--keep-going",
    "-t": "--touch",
    "-e": "--executor",
    "-c": "--cores",
    "-j": "--jobs",
    "-C": "--config",
    "--configfiles": "--configfile",
    "-q": "--quiet",
    "-p": "--printshellcmds",
    "-S": "--summary",
    "-D": "--detailed-summary",
    "-l": "--list-rules",
    "-h": "--help",
    "-v": "--version",
}
_LETTERS_WITHOUT_VALUES = "nFfktpSDlhv"  # so another letter can follow, as in -np
# Options with these prefixes make Snakemake describe or clean up the workflow, without running any job.
_QUERIES = (
    *("--dag", "--d3dag", "--rulegraph", "--filegraph", "--summary", "--detailed-summary", "--list", "--lc", "--li"),
    *("--lint", "--help", "--version", "--unlock", "--cleanup", "--delete", "--archive", "--print-compilation"),
)


class Option(NamedTuple):
    name: str
    values: list[str]


class SnakemakeOptions:
    def __init__(self, words: Sequence[str], *, use_site_profile: bool = True) -> None:
        self.given = _parse(words)
        self._site_profile = os.environ.get(SITE_PROFILE, "none") if use_site_profile else "none"
        self._values = {option.name: option.values for option in [*self._from_profiles(), *self.given]}

    def has(self, name: str) -> bool:
        return name in self._values

    def values(self, name: str) -> list[str]:
        return self._values.get(name, [])

    def any_begins_with(self, *beginnings: str) -> bool:
        return any(option.name.startswith(beginnings) for option in self.given)

    @property
    def is_dry_run(self) -> bool:
        return self.has("--dry-run")

    @property
    def is_query(self) -> bool:
        return self.any_begins_with(*_QUERIES)

    @property
    def only_reports(self) -> bool:
        return (self.has("--report") or self.has("--reporter")) and not self.has("--report-after-run")

    @property
    def on_cluster(self) -> bool:
        return self.values("--executor") not in ([], ["local"], ["dryrun"], ["touch"])

    @property
    def cores(self) -> int:
        """The number of jobs that can run at once on this machine."""
        number = next(iter(self.values("--cores") or self.values("--jobs")), "all")
        return int(number) if number.isdecimal() and int(number) > 0 else thread_count(-1)

    @property
    def config(self) -> dict[str, Any]:
        """The keys that `--config` sets on the command line."""
        pairs = [value.partition("=") for option in self.given if option.name == "--config" for value in option.values]
        return {key: _yaml_value(text) for key, equals, text in pairs if equals and key.isidentifier()}

    def forces(self, rule: str) -> bool:
        return self.has("--forceall") or rule in self.values("--forcerun")

    def _from_profiles(self) -> Iterator[Option]:
        given = [option for option in self.given if option.name in ("--profile", "--workflow-profile")]
        site = [] if any(option.name == "--profile" for option in given) else [self._site_profile]
        for profile in [*site, *(value for option in given for value in option.values[:1])]:
            for key, value in _read_profile(profile).items():
                if value is not False:
                    yield Option(f"--{key}", list(map(str, value if isinstance(value, list) else [value])))


def _parse(words: Sequence[str]) -> list[Option]:
    """Group words into options. Targets before the first option become the values of an option without a name."""
    options = [Option("", [])]
    for word in words:
        if word.startswith("--"):
            name, equals, value = word.partition("=")
            options.append(Option(_LONG_NAMES.get(name, name), [value] if equals else []))
        elif word.startswith("-") and word[1:2].isalpha():
            options += _short_options(word[1:])
        else:
            options[-1].values.append(word)
    return [option for option in options if option.name or option.values]


def _short_options(letters: str) -> Iterator[Option]:
    for place, letter in enumerate(letters):
        name, rest = _LONG_NAMES.get(f"-{letter}", f"-{letter}"), letters[place + 1 :]
        if rest and letter not in _LETTERS_WITHOUT_VALUES:
            yield Option(name, [rest])
            return
        yield Option(name, [])


def _yaml_value(text: str) -> Any:
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError:
        return text


def _read_profile(profile: str) -> dict[str, Any]:
    """Read a profile, which is a file or a folder with a config.yaml. Errors are left for Snakemake to report."""
    homes = [Path(), Path("~/.config/snakemake").expanduser(), Path("/etc/xdg/snakemake")]
    for place in (home / profile for home in homes if profile != "none"):
        for file in [*sorted(place.glob("config.v*+.yaml"), reverse=True), place / "config.yaml", place]:
            with contextlib.suppress(OSError, ValueError, TypeError, yaml.YAMLError):
                return dict(yaml.safe_load(file.read_bytes()))
    return {}
