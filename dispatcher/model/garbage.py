"""Keeps Python's cycle collector off large plans. Its passes grow with the plan, and find nothing there."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For building many objects at once."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextlib.contextmanager
def collecting_only_new_objects() -> Iterator[None]:
    """For a run, in which a long pass would make a command late."""
    ours = gc.get_freeze_count() == 0
    gc.freeze()
    gc.callbacks.append(_set_survivors_aside)
    try:
        yield
    finally:
        gc.callbacks.remove(_set_survivors_aside)
        if ours:
            gc.unfreeze()


def _set_survivors_aside(phase: str, info: dict[str, int]) -> None:
    """A run's facts pile up, and each full pass would go over them again. A pass that finds nothing shows that."""
    if phase == "stop" and (info["generation"] == 2 or (info["generation"] == 1 and not info["collected"])):
        gc.freeze()
