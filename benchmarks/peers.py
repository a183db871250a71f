"""Peers that need environments of their own. Each runs in a child process that waits for its turn."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

HOME = Path(__file__).parent.parent / ".venv-peers"
PYTHONS = {
    "hilbertsfc==0.5.1": "3.12",
    "qmcpy==2.4": "3.11",
    "particles==0.4": "3.11",
    "vegas==6.4.1": "3.11",
    "openturns==1.27.post1 scipy": "3.11",
    "SALib==1.6.0": "3.11",
    "chaospy==4.3.21": "3.11",
}

SERVER = """
import json, sys, time
import numpy as np

def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start

for line in sys.stdin:
    *statements, expression = json.loads(line)
    exec("\\n".join(statements))
    print(json.dumps(eval(expression)), flush=True)
"""


@contextlib.contextmanager
def peer(package: str) -> Iterator[Callable[..., Any] | None]:
    """Yield a function that runs statements and returns a final expression; or None, saying why."""
    requirement = next(name for name in PYTHONS if name.startswith(package))
    folder, version = HOME / package, PYTHONS[requirement]
    if not (folder / ".ready").exists():
        uv = [sys.executable, "-m", "uv", "--quiet"]
        python = next(Path.home().glob(f".pyenv/versions/{version}.*/bin/python"), version)
        try:
            subprocess.run([*uv, "venv", "--clear", "--python", python, folder], check=True)
            subprocess.run([*uv, "pip", "install", "--python", folder, *requirement.split()], check=True)
        except subprocess.CalledProcessError:
            print(f"Not measured: {requirement} could not be installed. It needs Python {version}.")
            yield None
            return
        (folder / ".ready").touch()

    command = [folder / "bin" / "python", "-c", SERVER]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=HOME.parent) as child:

        def ask(*code: str) -> Any:
            print(json.dumps(code), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield ask
