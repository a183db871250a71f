"""Released import paths of modules that now live elsewhere. Old programs and pickles go on using them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "extgrid.digits": "extgrid.kernels.digits",
    "extgrid.intrinsics": "extgrid.kernels.intrinsics",
    "extgrid.jit": "extgrid.kernels.jit",
    "extgrid.streams": "extgrid.kernels.streams",
}


class Aliases:
    """An import hook that answers for an old path with the very module at its new one."""

    def find_spec(self, name: str, _path: object = None, _target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        """Leave it to Python, since the module is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
