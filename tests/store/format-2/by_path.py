import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("lib")))
import shared


def level(x):
    return shared.LEVEL + 0 * x[:, 0]
