"""Keeps Python's cycle collector off large plans. Its passes grow with the plan, and find nothing there.

The collector belongs to whoever owns the process. As a library, we touch it only where nobody can notice.
"""

import contextlib
import gc
import os
import threading
from collections.abc import Iterator

_is_ours = False


@contextlib.contextmanager
def no_collecting() -> Iterator[None]:
    """For building many objects at once. It does nothing beside a host's other threads, which need the collector."""
    if not (gc.isenabled() and (_is_ours or threading.active_count() == 1)):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextlib.contextmanager
def collecting_only_new_objects(has_actions: bool = False) -> Iterator[None]:
    """For our own command's run, in which a long pass would make a command late.

    What is set aside is never freed. So where actions make objects too, that is only what is older than the run.
    """
    global _is_ours
    _is_ours = True
    gc.freeze()
    if not has_actions:
        gc.callbacks.append(_set_survivors_aside)
    try:
        yield
    finally:
        if not has_actions:
            gc.callbacks.remove(_set_survivors_aside)
        gc.unfreeze()
        _is_ours = False


def _set_survivors_aside(phase: str, info: dict[str, int]) -> None:
    """A run's facts pile up, and each full pass would go over them again. A pass that finds nothing shows that."""
    if phase == "stop" and (info["generation"] == 2 or (info["generation"] == 1 and not info["collected"])):
        gc.freeze()


if hasattr(os, "register_at_fork"):  # an action may fork while a proof has the collector off
    os.register_at_fork(after_in_child=lambda: gc.enable() if _is_ours else None)
