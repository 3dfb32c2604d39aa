"""Finds this project's package `sim`, though a user may have a module of that name."""

import sys
from importlib.util import find_spec
from pathlib import Path


def prefer_own_simulator() -> None:
    """Call it only where the simulator is needed, as a user's actions may need theirs. Workers inherit the path."""
    root = Path(__file__).resolve().parents[2]
    found = None if "sim" in sys.modules else find_spec("sim")
    if found and not (found.origin and Path(found.origin).resolve().parent == root / "sim"):
        sys.path.insert(0, str(root))
