"""The random keys of repetitions. Stored results depend on these, so they must never change."""

import hashlib
import json

from extgrid.arguments import Words
from extgrid.catalogue.samplers import SamplerName
from extgrid.kernels.streams import repetition_keys


def keys_of(seed: int, sampler: SamplerName, d: int, integrand: str, n: int, repetitions: range) -> Words:
    """Return the repetitions' keys. Each depends only on the seed, the combination and the repetition's number."""
    coordinates = json.dumps([seed, sampler.label, d, integrand, None if sampler.extensible else n])
    key = int.from_bytes(hashlib.sha256(coordinates.encode()).digest()[:8], "big")
    return repetition_keys(key, repetitions.start, repetitions.stop)
