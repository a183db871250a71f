"""A sampler is a method with the curve and base that a study gives it."""

import hashlib
import re

from extgrid.catalogue.methods import ALL_METHODS, Method
from extgrid.catalogue.methods.spec import SamplerSpec
from extgrid.curves import CURVES
from extgrid.sampling import Sampler


class SamplerName(SamplerSpec):
    """A sampler of a study. It finds its method's record by name, and delegates to that."""

    __slots__ = ()

    @classmethod
    def of(cls, curve: str, method: str, base: int | None) -> "SamplerName":
        curve = ALL_METHODS[method].curve_for(curve)
        return cls(curve, method, None if curve and base == CURVES[curve].base else base)

    @classmethod
    def parse(cls, label: str) -> "SamplerName":
        curve, _, rest = label.rpartition("/")
        method, _, base = rest.partition("-base")
        return cls(curve, method, int(base) if base else None)

    @property
    def path(self) -> str:
        """The name of its folder of raw files."""
        return self.label.replace("/", "~")

    @property
    def record(self) -> Method:
        return ALL_METHODS[self.method]

    @property
    def random(self) -> bool:
        return self.record.random

    @property
    def extensible(self) -> bool:
        return self.record.extensible

    def build(self, d: int, n: int = 1) -> Sampler:
        return self.record.build(self, d, n)

    def exists(self, d: int, n: int) -> bool:
        return self.record.exists(d, n)

    def seconds(self, d: int, n: int) -> float:
        return self.record.seconds(self, d, n)


class UserSampler(SamplerName):
    """A user's sampler. It stores its record, which is defined by the study and is in no registry."""

    _record: Method

    @classmethod
    def with_record(cls, record: Method) -> "UserSampler":
        sampler = cls("", record.name)
        sampler._record = record
        return sampler

    @property
    def record(self) -> Method:
        return self._record

    @property
    def path(self) -> str:
        spelled = re.sub(r"[^A-Za-z0-9]", "_", self.method)[:20]
        return f"own~{spelled}_{hashlib.sha256(self.method.encode()).hexdigest()[:8]}"
