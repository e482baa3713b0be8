"""Worker processes that share no state with the test, and do not each wait for Cirq's import."""

import concurrent.futures
import importlib
import multiprocessing

# Only other libraries: a worker imports this package when it unpickles its work, as a user's does.
PRELOADED = ["cirq", "cirq_google", "distributed", "numba", "pyzx", "qsimcirq"]


def start_method():
    """A fork of a server that has imported `PRELOADED` or, on Windows, a new interpreter."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return "spawn"
    multiprocessing.set_forkserver_preload(PRELOADED)
    # Started here, before Dask can replace the list.
    importlib.import_module("multiprocessing.forkserver").ensure_running()
    return "forkserver"


def process_pool():
    return concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context(start_method()))
