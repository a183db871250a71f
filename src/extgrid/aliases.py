"""Released import paths of modules that now live elsewhere. Old programs and pickles go on using them."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

# Each old module, with the new homes of its names. All are within `extgrid`.
MOVED = {
    "cli": ["commands"],
    "digits": ["kernels.digits"],
    "export": ["commands.export"],
    "intrinsics": ["kernels.intrinsics"],
    "jit": ["kernels.jit"],
    "jobs": ["commands.steps"],
    "launch": ["commands.launch", "commands.init"],
    "quadrature.pilot": ["quadrature.adaptive.pilot"],
    "streams": ["kernels.streams"],
    "study.functions": ["catalogue.user_sources", "catalogue.user_code"],
    "study.pages": ["report.pages"],
    "study.reading": ["settings.reading"],
    "study.reference": ["settings.reference"],
    "study.run": ["commands.snakefile"],
    "study.samplers": ["catalogue.samplers", "retired"],
    "study.settings": [
        *(f"settings.{part}" for part in ("study", "sections", "methods", "integrands", "figures", "loading")),
        "retired",
    ],
    "study.theorems": ["report.theorems"],
    "study.theory": ["catalogue.theory", "retired"],
    "study.values": ["settings.values"],
}
_HOMES = {f"extgrid.{old}": [f"extgrid.{new}" for new in homes] for old, homes in MOVED.items()}


class Aliases:
    """An import hook. A module with one new home is that very module, and one with several has all their names."""

    def find_spec(self, name: str, _path: object = None, _target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        """Leave it to Python."""

    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(name) for name in _HOMES[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        spec: Any = importlib.util.find_spec(_HOMES[name][0])
        return spec.loader.get_code(spec.name)
