"""A world has one port and a clock has one alarm, so each serves one run at a time."""

import contextlib
from collections.abc import Iterable, Iterator

from dispatcher.model.errors import DispatcherError
from dispatcher.runtime.port import Port
from dispatcher.runtime.world import World

_in_use: dict[int, object] = {}  # by `id`, as a world need not be hashable


class Lease:
    """Attaches a world. Until it is `held`, a newer one may take the world over, as this run may never start."""

    def __init__(self, world: World, port: Port) -> None:
        self._worlds = [world, world.member_for(None), *world.members_by_agent.values()]
        self._port = port
        with _alone_with(self._worlds):
            for each in self._worlds:
                each.leased_to = port
            world.attach(port)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        with _alone_with([*self._worlds, self._port.clock]):
            for each in self._worlds:
                if each.leased_to is not self._port:
                    raise _shared(each, "has since been given to another Dispatcher")
            yield


@contextlib.contextmanager
def _alone_with(things: Iterable[object]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for key, thing in {id(each): each for each in things}.items():
            if _in_use.setdefault(key, stack) is not stack:  # one step, so no other thread comes between
                raise _shared(thing, "is in use by another run")
            stack.callback(_in_use.pop, key)
        yield


def _shared(thing: object, trouble: str) -> DispatcherError:
    return DispatcherError(f"this {type(thing).__name__} object {trouble}: make a new one for each run")
