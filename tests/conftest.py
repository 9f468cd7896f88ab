import os
import shutil
import signal
import tempfile


def pytest_configure(config):
    """One private compile cache for the whole run, which parallel workers and subprocesses inherit."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    os.environ.setdefault("MPLBACKEND", "Agg")
    if "GIFAM_CACHE_DIR" not in os.environ:
        folder = os.environ["GIFAM_CACHE_DIR"] = tempfile.mkdtemp(prefix="gifam-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
