"""Whatever happens to a run, the folder holds one whole run's files."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest

import simmerx
from simmerx.results.storage.field_writer import FrameWriter
from simmerx.results.storage.output_folder import Staging
from simmerx.results.storage.writer import write_results
from support.made_up import ONE_RANK, box_grid, box_solution, snapshot_of, write

GRID = box_grid(1, 1)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def transient(power=5.0):
    return box_solution(1, 1, transient=True, outputs={"hottest": 1.0, "spread": 1.0, "power": power})


def test_stale_files_go_and_the_users_stay(tmp_path):
    write(transient(), tmp_path, report=True, times=(0, 1))
    for name in ("notes.txt", "fields/view.png"):
        (tmp_path / name).write_text("mine")
    write(box_solution(1, 1), tmp_path)
    kept = {"notes.txt", "fields/view.png", "summary.json"}
    assert set(contents(tmp_path)) == kept | {"fields.pvd", "fields/frame_00000.vtu"}
    (tmp_path / "history.csv").write_text("mine")
    write(box_solution(1, 1, make_snapshot=None), tmp_path)
    assert set(contents(tmp_path)) == kept | {"history.csv"}


def test_a_failed_run_changes_nothing(tmp_path):
    write(transient(), tmp_path, times=(0, 1))
    before = contents(tmp_path)
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(KeyboardInterrupt), Staging(folder, ONE_RANK) as stage:
            FrameWriter(stage).add(snapshot_of(GRID, 0.5))
            raise KeyboardInterrupt
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_a_disk_that_fills_at_any_file_leaves_earlier_results_whole(tmp_path, monkeypatch):
    write(transient(), tmp_path, report=True, times=(0,))
    before, real_open = contents(tmp_path), Path.open
    for room in itertools.count():
        opened = itertools.count()

        def limited(path, mode="r", *more, room=room, opened=opened, **keywords):
            if "r" not in mode and tmp_path in path.parents and next(opened) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real_open(path, mode, *more, **keywords)

        monkeypatch.setattr(Path, "open", limited)
        try:
            write(transient(7.0), tmp_path, report=True, times=(0, 1))
            break
        except simmerx.SimmerxError as error:
            assert "No space left" in str(error)
            assert contents(tmp_path) == before
    assert room > 8
    assert simmerx.load_result(tmp_path).outputs["power"] == 7


def test_a_kill_at_any_move_leaves_one_whole_run(tmp_path, monkeypatch):
    """A copy of the folder is what a kill at that instant would leave."""
    folder, copies = tmp_path / "out", []
    write(transient(), folder, times=(0, 0.5, 1))

    def copying(move):
        def moved(*arguments, **keywords):
            copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))
            return move(*arguments, **keywords)

        return moved

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        write(transient(7.0), folder, times=(0.25,))
    found = set()
    for copy in copies:
        result = simmerx.load_result(copy)
        found.add((result.outputs["power"], *result.frame_times))
        assert [result.to_pyvista(time)["temperature"].min() - 300 for time in result.frame_times] == result.frame_times
        write(transient(), copy)
        assert not list(copy.glob(".*"))
    assert found == {(5, 0, 0.5, 1, 2), (7, 0.25, 2)}


def test_a_resumed_run_keeps_the_frames_before_its_checkpoint(tmp_path):
    with pytest.raises(KeyboardInterrupt), Staging(tmp_path, ONE_RANK) as stage:
        frames = FrameWriter(stage)
        for time in (0, 0.5, 0.7, 0.9):
            frames.add(snapshot_of(GRID, time))
        stage.checkpoint.write_text("0.5")
        raise KeyboardInterrupt
    with Staging(tmp_path, ONE_RANK) as other:
        assert not other.resumed
    with Staging(tmp_path, ONE_RANK, resume=True) as stage:
        assert stage.resumed
        frames = FrameWriter(stage)
        frames.keep_until(float(stage.checkpoint.read_text()))
        write_results(transient(), stage, frames, report=False)
    result = simmerx.load_result(tmp_path)
    assert result.frame_times == [0, 0.5, 2]
    assert result.to_pyvista(0.5)["temperature"].min() == 300.5
    assert len(contents(tmp_path)) == 6


def test_a_run_that_starts_again_replaces_its_frames(tmp_path):
    assert write(transient(), tmp_path, times=(0, 1, 2, 0, 1.5)).frame_times == [0, 1.5, 2]


def test_two_runs_may_share_a_folder_and_the_last_wins(tmp_path):
    with Staging(tmp_path, ONE_RANK) as slow:
        frames = FrameWriter(slow)
        frames.add(snapshot_of(GRID, 0.0))
        first = write(transient(7.0), tmp_path, times=(0.1, 0.2))
        write_results(transient(), slow, frames, report=False)
    assert simmerx.load_result(tmp_path).frame_times == [0, 2]
    with pytest.raises(simmerx.InputError, match="no longer holds"):
        first.to_pyvista()


@pytest.mark.parametrize("folder", ["file", "file/below", "taken", "locked"])
def test_a_folder_that_cannot_take_results_is_refused(folder, tmp_path):
    if folder == "locked" and os.geteuid() == 0:
        pytest.skip("root may write anywhere")
    (tmp_path / "file").write_text("mine")
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    (tmp_path / "locked").mkdir(mode=0o555)
    with pytest.raises(simmerx.InputError, match=folder), Staging(tmp_path / folder, ONE_RANK):
        pass
    assert contents(tmp_path) == {"file": b"mine"}
