"""Ctrl-C, exit, fork and a single CPU, each in an interpreter of its own."""

import os
import signal
from pathlib import Path

import pytest

from support import finish, start_script

WRITING = """
    write = task("write", filename="out.raw")
    write.connect("processed", lambda node: node.props.num_processed == 1 and print("ready"))
    graph = chain(task("dummy-data", number=2**32 - 1), task("sleep", time=0.001), write)
"""
PORTS = """
    source, output = Ufo.InputTask(), Ufo.OutputTask()
    started = threading.Event()
    output.connect("processed", lambda _: started.set())
    thread = threading.Thread(target=Ufo.Scheduler().run, args=[chain(source, output)])
    thread.start()
    buffer = Ufo.numpy.fromarray(np.ones((1024, 1024)))
    source.release_input_buffer(buffer)
    started.wait()
"""
# Interrupts the main thread once it is in the named call of a channel.
INTERRUPT = """
    def interrupt(call):
        def line():
            frame = sys._current_frames()[threading.main_thread().ident]
            return linecache.getline(frame.f_code.co_filename, frame.f_lineno or 0)
        while f"_channel.{call}()" not in line():
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)
"""
STUCK = """
    def stuck(*_):
        print("ready")
        threading.Event().wait()
"""


@pytest.mark.parametrize(
    "script",
    [
        WRITING + "    Ufo.Scheduler().run(graph)",
        WRITING
        + """
    threading.Thread(target=Ufo.Scheduler().run, args=[graph]).start()
    # An endless wait would miss a signal that comes just before it blocks.
    while True:
        time.sleep(0.05)
        """,
        STUCK + "    list(iter(stuck, None) | tasks.flip())",
        STUCK + "    (tasks.dummy_data() | stuck | tasks.write(filename='out.raw')).run()",
    ],
    ids=["run", "thread", "feeder", "stage"],
)
def test_ctrl_c_stops_the_run_and_leaves_no_file(script):
    process = start_script(script)
    assert process.stdout.readline() == "ready\n", finish(process)
    process.send_signal(signal.SIGINT)
    code, _, errors = finish(process)
    assert code == -signal.SIGINT
    assert errors.endswith("KeyboardInterrupt\n")
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("backlog", "call", "wait"),
    [(0, "take", "output.get_output_buffer"), (140, "wait_for_room", "source.get_input_buffer")],
)
def test_ctrl_c_in_a_port_stops_its_run(backlog, call, wait):
    script = f"""
    output.get_output_buffer()
    for _ in range({backlog}):
        source.release_input_buffer(buffer)
    in_background(interrupt, "{call}")
    try:
        {wait}()
    except KeyboardInterrupt:
        thread.join()
        print("stopped")
    """
    assert finish(start_script(PORTS + INTERRUPT + script)) == (0, "stopped\n", "")


@pytest.mark.parametrize(
    "script",
    [
        WRITING
        + """
    threading.Thread(target=Ufo.Scheduler().run, args=[graph], daemon=True).start()
    while not write.props.num_processed:
        time.sleep(0.001)
        """,
        """
    results = iter(counting() | tasks.flip() | np.sqrt)
    next(results)
        """,
        """
    busy = threading.Event()
    def spin(frame):
        busy.set()
        while True:
            Ufo.numpy.fromarray(np.ones((512, 512), np.float32))
    pipeline = tasks.dummy_data() | spin | tasks.write(filename="out.raw")
    threading.Thread(target=pipeline.run, daemon=True).start()
    threading.Thread(target=Ufo.OutputTask().get_output_buffer, daemon=True).start()
    busy.wait()
        """,
    ],
    ids=["daemon", "iterator", "stage"],
)
def test_the_interpreter_exits_cleanly_during_a_run(script):
    code, _, errors = finish(start_script(script))
    assert (code, errors) == (0, "")
    assert os.listdir() == []


def test_a_script_that_dies_before_it_stops_its_input_still_exits():
    code, _, errors = finish(start_script(PORTS + "    1 / 0"))
    assert code == 1
    assert "the script ended while `input-task` waited for it" in errors


def test_forked_children_run_graphs_while_the_parent_does():
    script = """
        import multiprocessing, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        def total(number):
            return int((np.full((3, 4, 4), number) | tasks.flip() | np.square).to_array().sum())
        def inherited(_):
            try:
                next(results)
            except taskloom.Error as error:
                return str(error)
        results = iter(taskloom.source(counting()))
        next(results)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(total, range(3)), pool.apply(inherited, [0]))
        if os.fork() == 0:
            sys.exit()
        print(os.wait()[1], next(results)[0, 0])
    """
    assert finish(start_script(script)) == (
        0,
        "[0, 48, 192] the run belongs to the process from which this one was forked\n0 1.0\n",
        "",
    )


def test_a_forked_child_refuses_the_parents_opencl():
    script = """
        import multiprocessing
        def run(name, **properties):
            return (np.ones((4, 4)) | getattr(tasks, name)(**properties)).to_array().shape
        assert Ufo.Resources().get_gpu_nodes(), "needs an OpenCL driver"
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(run, ["flip"]))
            pool.apply(run, ["opencl"], {"kernel": "fix_nan_and_inf"})
    """
    _, output, errors = finish(start_script(script))
    assert output == "(1, 4, 4)\n"
    assert "start processes with the `spawn` method" in errors


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_nothing_deadlocks_on_one_cpu():
    script = f"""
        import pytest
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        names = "consumer or feeder or lock_step or threads_feed or run_a_pipeline"
        folder = {str(Path(__file__).parent)!r}
        sys.exit(pytest.main(["-p", "no:cacheprovider", "-k", names, folder]))
    """
    code, output, _ = finish(start_script(script))
    assert code == 0, output


def test_a_script_that_hangs_fails_with_its_stacks():
    process = start_script(STUCK + "    (tasks.dummy_data() | stuck).run()")
    assert process.stdout.readline() == "ready\n", finish(process)
    with pytest.raises(AssertionError, match="in stuck"):
        finish(process, deadline=0)
