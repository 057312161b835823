"""Threads, signals, progress and panics."""

import _thread
import multiprocessing
import threading

import pytest

import lsqtree

# So many that a call ends only if it is stopped.
ENDLESS = 10**9


def test_progress_comes_on_the_callers_thread(sequences, capsys):
    seen = []
    lsqtree.bootstrap(sequences, 5, progress=lambda step: seen.append((step[:3], threading.get_ident())))
    assert seen == [(("bootstrap", done, 5), threading.get_ident()) for done in range(1, 6)]
    lsqtree.bootstrap(sequences, 5, progress=True)
    assert "bootstrap 5/5" in capsys.readouterr().err


def test_another_thread_runs_and_can_interrupt(noise):
    """With no `progress`, no Python code runs in the call, so the timer needs the GIL to be released."""
    condensed = noise(100)
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        lsqtree.infer(condensed, search="thorough", restarts=ENDLESS)
    assert lsqtree.infer([3, 4, 5]).length == 6


def test_an_error_in_progress_stops_the_call_and_its_file_resumes(sequences, tmp_path):
    with pytest.raises(ZeroDivisionError):
        lsqtree.bootstrap(sequences, ENDLESS, output=tmp_path / "trees", progress=lambda step: 1 / 0)
    made = len(lsqtree.read_trees(tmp_path / "trees"))
    assert len(lsqtree.bootstrap(sequences, made + 2, output=tmp_path / "trees", resume=True)) == made + 2


def test_a_checkpoint_stays_until_the_caller_has_the_result(outbreak, tmp_path):
    keywords = {"accurate": True, "window": 20, "checkpoint": tmp_path / "passes", "symmetrise": True}
    # Warnings are errors in these tests, and come after the work.
    with pytest.raises(lsqtree.exceptions.UnusedSettingWarning):
        lsqtree.infer(outbreak, **keywords)
    del keywords["symmetrise"]
    with pytest.raises(ValueError, match="resume=True"):
        lsqtree.infer(outbreak, **keywords)
    resumed = lsqtree.infer(outbreak, **keywords, resume=True)
    assert not keywords["checkpoint"].exists()
    assert (resumed.newick, resumed.names) == (lsqtree.infer(outbreak, **keywords).newick, tuple(outbreak))


def test_a_panic_is_an_error():
    with pytest.raises(lsqtree.exceptions.InternalError, match="as asked"):
        lsqtree._commands._call("panic", {})


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="the system cannot fork")
def test_a_forked_child_can_work(noise):
    condensed = noise(300)
    best = lsqtree.infer(condensed)
    assert len(best.residuals) == len(condensed)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(lsqtree.infer, [condensed]).get(timeout=60).newick == best.newick


def test_replicates_cannot_go_to_a_standard_stream(sequences):
    with pytest.raises(TypeError, match="`output` must be the path of a file"):
        lsqtree.bootstrap(sequences, 2, output="-")
