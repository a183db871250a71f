"""A registry maps the names that a study can use to their records."""

import re
from typing import Protocol, TypeVar

_NAME = r"[a-z][a-z0-9]*(-(?!base)[a-z0-9]+)*"  # in a path, "-base" introduces a sampler's base
_MAX_NAME = 30


class Named(Protocol):
    @property
    def name(self) -> str: ...


Record = TypeVar("Record", bound=Named)


class Registry(dict[str, Record]):
    """The records of one kind, in the order in which messages and the reference of keys list them."""

    def __init__(self, *records: Record) -> None:
        super().__init__()
        for record in records:
            self.register(record)
        self.shipped = frozenset(self)  # the built-in records; a plug-in's code may change at any time

    def register(self, record: Record) -> None:
        """Add a record, so that studies can use its name.

        Every job is a new process and must make this call too, so put the call in a plug-in, which each job imports.

        Raises
        ------
        ValueError
            If the record's name is already registered or is invalid. A name has up to 30 lowercase letters, digits
            and hyphens, and does not contain "-base".
        """
        if not re.fullmatch(_NAME, record.name) or len(record.name) > _MAX_NAME:
            raise ValueError(
                f"{record.name!r} cannot name a record; use up to {_MAX_NAME} lowercase letters, digits and hyphens, "
                "without '-base'"
            )
        if record.name in self:
            raise ValueError(f"{record.name!r} is already registered; choose another name")
        self[record.name] = record
