"""A disk fills, or a trace is moved, while its run goes on."""

import errno
import os

import pytest

from dispatcher import SECOND, Dispatcher, InputError, PlanBuilder, VirtualClock, audit, replay
from tests.support.scripts import change, results, tell
from tests.support.worlds import Scripted, observe, play

PLAN = PlanBuilder().activity("heat", lasts=(50, 60)).activity("dose", takes=(0, 30), start_after=5).build()
WIPE = {"add": {"activities": {"wipe": {"lasts": [1, 200], "start_after": 8}}}}


class Space:
    """A full disk takes no new bytes, and still lets old ones be overwritten."""

    def __init__(self, monkeypatch):
        self.is_full, self._write = False, os.write
        monkeypatch.setattr(os, "write", self._try)

    def _try(self, file, data):
        if self.is_full and os.lseek(file, 0, os.SEEK_CUR) + len(data) > os.fstat(file).st_size:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return self._write(file, data)

    def set(self, is_full):
        return lambda port: setattr(self, "is_full", is_full)


def test_the_trace_is_whole_again_once_there_is_room(tmp_path, monkeypatch):
    space, answers, trace = Space(monkeypatch), [], tmp_path / "t"
    script = (1, space.set(True)), (6, change(WIPE, answers)), (7, observe("dose.end")), (20, space.set(False))
    with pytest.warns(RuntimeWarning, match="No space left"):
        result, _, _ = play(PLAN, *script, trace=trace, stay_open=True)
    assert result.ok and audit(trace) == result and replay(trace).difference is None
    assert results(answers)[0].ok and "a crash would lose it" in results(answers)[0].reason


def test_a_process_does_not_leave_while_its_trace_lacks_records(tmp_path, monkeypatch):
    space, answers = Space(monkeypatch), []
    script = (
        (1, tell("detach")),
        (2, space.set(True)),
        (3, tell("pause", answers=answers)),
        (4, tell("detach", answers=answers)),
    )
    with pytest.warns(RuntimeWarning):
        result, _, _ = play(PLAN, *script, (70, space.set(False)), (71, tell("pause")), trace=tmp_path / "t")
    paused, detached = results(answers)
    assert "a crash would lose it" in paused.reason and not detached.ok
    assert result.detached and result.end_ns == 71 * SECOND and not audit(tmp_path / "t").trace_error


def test_after_a_crash_with_a_full_disk_all_that_may_be_on_is_stopped(tmp_path, monkeypatch):
    space, left, trace = Space(monkeypatch), [], tmp_path / "t"
    with pytest.warns(RuntimeWarning):
        play(
            PLAN,
            (1, space.set(True)),
            (9, lambda port: left.append(trace.read_bytes())),
            (10, tell("cancel")),
            trace=trace,
        )
    space.is_full = False
    trace.write_bytes(left[0])
    with pytest.raises(InputError, match=r"cannot be resumed.*told to stop"):
        Dispatcher(PLAN, world := Scripted(), clock=VirtualClock(20 * SECOND), trace=trace, resume=True).rehearse()
    assert {*world.events("cancel")} == {"heat.end", "dose.end"} and not world.events("dispatch")


def test_a_sync_that_fails_leaves_the_run_going_and_its_trace_marked(tmp_path, monkeypatch):
    def fail(file):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    script = (1, lambda port: monkeypatch.setattr(os, "fdatasync", fail)), (6, change(WIPE)), (7, observe("dose.end"))
    with pytest.warns(RuntimeWarning, match="Input/output error"):
        result, world, _ = play(PLAN, *script, trace=tmp_path / "t")
    assert result.outcome == "in doubt" and "heat.end" in world.events("dispatch") and audit(tmp_path / "t").trace_error


@pytest.mark.parametrize(
    ("mishap", "outcome"),
    [
        (lambda path: path.rename(path.with_name("moved")), "ok"),
        (os.unlink, "ok"),
        (lambda path: os.truncate(path, 0), "in doubt"),
    ],
    ids=["moved", "deleted", "emptied"],
)
def test_an_open_run_gives_its_finish_whatever_has_become_of_its_trace(tmp_path, mishap, outcome):
    trace = tmp_path / "t"
    result, world, _ = play(
        PLAN, (1, lambda port: mishap(trace)), (7, observe("dose.end")), trace=trace, stay_open=True
    )
    assert result.outcome == outcome and world.heard[-1]["type"] == "finish"
