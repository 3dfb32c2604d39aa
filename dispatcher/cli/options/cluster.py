"""The Dask cluster of `simulate --scheduler`."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from importlib import import_module
from typing import Any

from dispatcher.model.errors import missing_extra, refusal

_WAIT_FOR_WORKERS_S = 30


@contextlib.contextmanager
def cluster_at(address: str | None) -> Iterator[tuple[Executor | None, int | None]]:
    """Its executor, and how many threads that has."""
    if address is None:
        yield None, None
        return
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    for name in ("distributed", "distributed.client", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)  # they log tracebacks of what is told here in a line
    try:
        client = Client(address, timeout="5s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise refusal(address, f"cannot reach the Dask scheduler: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
            client.run(import_module, "sim.campaign")
            threads = sum(client.nthreads().values())
        except (OSError, ImportError) as error:
            raise refusal(address, f"the cluster needs a worker that has dispatcher installed: {error}") from None
        done = threading.Event()
        threading.Thread(target=_close_when_deserted, args=(client, done), daemon=True).start()
        try:
            yield client.get_executor(pure=False), threads
        finally:
            done.set()


def _close_when_deserted(client: Any, done: threading.Event) -> None:
    """A scheduler that has lost every worker would keep the campaign waiting for ever."""
    with contextlib.suppress(Exception):  # the campaign itself learns of a scheduler that is gone
        while not done.wait(_WAIT_FOR_WORKERS_S / 10):
            try:
                client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
            except TimeoutError:
                client.close()
                return
