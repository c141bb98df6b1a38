"""Closing, collecting, forking and Ctrl-C. What could crash runs in an interpreter of its own."""

import copy
import inspect
import threading

import pmagraph
import pytest

# A call that would take hours, on a store that takes no time to make.
ENDLESS = """
        import numpy as np, pmagraph
        store = pmagraph.open("s", create=True, numbered=True)
        with store.batch() as batch:
            batch.add_edges(np.arange(50000), np.arange(50000) // 2)
        graph = store.snapshot()
        def endless(**watch):
            graph.pagerank(iterations=2**32 - 1, **watch)
"""


def test_every_method_of_a_closed_handle_raises(store):
    graph, batch = store.snapshot(), pmagraph.Batch()
    arguments = {"graph": store.snapshot(), "vertices": ["a"], "sources": ["a"], "targets": ["b"]}
    arguments.update(values=[1])
    for handle in graph, batch, store:
        handle.close()
        handle.close()
        for name, method in inspect.getmembers(handle, inspect.ismethod):
            if name.startswith("_") or name == "close":
                continue
            parameters = inspect.signature(method).parameters.values()
            given = [arguments.get(p.name, "a") for p in parameters if p.default is p.empty]
            with pytest.raises(pmagraph.InvalidError, match="is closed"):
                method(*given).__enter__()


def test_handles_cannot_be_copied(store):
    with pytest.raises(TypeError, match="cannot be copied or pickled"):
        copy.copy(store)


def test_a_kept_exception_does_not_keep_a_closed_handle_open(store):
    with store, store.snapshot() as graph, pytest.raises(pmagraph.NotFoundError) as kept:
        graph.bfs("nobody")
    pmagraph.compact("keyed")
    assert kept.value.__traceback__ is not None


def test_any_order_of_closing_and_collecting(run_script):
    run_script("""
        import gc, itertools, pmagraph
        pmagraph.open("s", create=True).close()
        for order in itertools.permutations(["store", "batch", "graph", "tried"]):
            for how in "close", "drop", "cycle":
                live = {"store": pmagraph.open("s", no_close_checkpoint=True)}
                live["batch"] = pmagraph.Batch()
                live["batch"].add_edge("a", "b")
                live["graph"] = live["store"].snapshot()
                live["tried"] = live["graph"].what_if(live["batch"])
                hops = live["tried"].bfs("a")[1:]
                for name in order:
                    handle = live.pop(name)
                    if how == "close":
                        handle.close()
                    elif how == "cycle":
                        handle.itself = handle
                    del handle
                    gc.collect(1)
                    assert "tried" not in live or live["tried"].neighbors("a") == ["b"]
                    assert "graph" not in live or live["graph"].names() == []
                gc.collect()
                assert hops.tolist() == [1]
    """)


def test_closing_during_a_call_takes_effect_when_it_ends(store):
    def close(*_):
        store.close()
        with pytest.raises(pmagraph.BusyError):
            pmagraph.open("keyed")

    with store.batch() as batch:
        batch.add_edge("a", "b")
    assert store.backup("copy", progress=close).edges == 1
    assert pmagraph.open("keyed").snapshot().neighbors("a") == ["b"]


def test_closing_races_calls_in_other_threads(run_script):
    run_script("""
        import sys, threading, numpy as np, pmagraph
        sys.setswitchinterval(1e-5)
        ids = np.arange(3000)

        def repeat(call, started):
            try:
                while True:
                    call()
                    started.release()
            except pmagraph.InvalidError as error:
                assert "is closed" in str(error)

        def refill():
            batch.clear()
            batch.add_edges(ids, ids[::-1])

        for _ in range(10):
            store = pmagraph.open("s", create=True, numbered=True)
            batch = pmagraph.Batch()
            refill()
            store.commit(batch)
            graph = store.snapshot()
            calls = [refill, refill, graph.wcc, graph.edges, store.snapshot, store.checkpoint,
                     lambda: store.commit(batch), lambda: graph.what_if(batch)]
            signs = [threading.Semaphore(0) for _ in calls]
            threads = [threading.Thread(target=repeat, args=pair) for pair in zip(calls, signs)]
            for thread in threads:
                thread.start()
            for sign in signs:
                sign.acquire()
            for handle in store, graph, batch:
                handle.close()
            for thread in threads:
                thread.join()
        assert pmagraph.verify("s").faults == []
    """)


def test_threads_may_fill_one_batch(numbered):
    with numbered.batch() as batch:

        def fill(source):
            for first in range(0, 50000, 500):
                batch.add_edges(range(source * 500, source * 500 + 500), range(first, first + 500))

        threads = [threading.Thread(target=fill, args=[source]) for source in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert batch.result.edges_added == 200000


def test_the_interpreter_may_exit_with_all_open_and_a_call_running(run_script):
    run_script(
        ENDLESS
        + """
        import threading
        running = threading.Event()
        watch = {"progress": lambda *_: running.set()}
        threading.Thread(target=endless, daemon=True).start()
        threading.Thread(target=endless, kwargs=watch, daemon=True).start()
        running.wait()

        # The process lingers after Python has ended, so that the call reports again.
        import ctypes
        libc = ctypes.CDLL(None)
        libc.__cxa_atexit(libc.usleep, ctypes.c_void_p(200000), None)
    """
    )
    assert len(pmagraph.open("s").snapshot()) == 50000


def test_an_exit_handler_may_still_use_a_thread(run_script):
    printed = run_script("""
        import atexit, threading
        atexit.register(lambda: (exiting.set(), worker.join()))
        import pmagraph

        def work():
            exiting.wait()
            with pmagraph.open("s", create=True) as store, store.batch() as batch:
                batch.add_vertices(["a", "b"])
            print(batch.result.vertices_added)

        exiting, worker = threading.Event(), threading.Thread(target=work, daemon=True)
        worker.start()
    """)
    assert printed == "2\n"


def test_a_call_releases_the_gil_and_ctrl_c_cancels_it(run_script):
    printed = run_script(
        ENDLESS
        + """
        import os, signal, sys, threading, time

        def press_during(name):
            while sys._current_frames()[threading.main_thread().ident].f_code.co_name != name:
                time.sleep(0.001)
            os.kill(os.getpid(), signal.SIGINT)

        idle_input, _ = os.pipe()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for call in endless, lambda: store.apply_changes(idle_input):
            try:
                threading.Thread(target=press_during, args=["status_of"], daemon=True).start()
                call()
            except KeyboardInterrupt:
                print("cancelled", graph.neighbors(9))
    """
    )
    assert printed == "cancelled [4]\n" * 2


def test_a_child_cannot_use_or_harm_its_parents_handles(run_script):
    run_script(
        ENDLESS
        + """
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        batch, groups = pmagraph.Batch(), graph.wcc()
        if os.fork() == 0:
            for use in store.snapshot, graph.wcc, batch.clear:
                try:
                    use()
                    sys.exit("an inherited handle worked")
                except pmagraph.InvalidError as error:
                    assert "fork" in str(error)
            store.close()
            assert (pmagraph.open("s", read_only=True).snapshot().wcc() == groups).all()
            sys.exit()
        assert os.wait()[1] == 0
        batch.add_edge(0, 7)
        assert store.commit(batch).commit == 2
        store.close()
        assert pmagraph.verify("s").faults == []
    """
    )
