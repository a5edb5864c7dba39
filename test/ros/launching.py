"""Running launch files under the real `ros2 launch`, where that and the packages are installed."""

import shutil
import signal
import subprocess
from contextlib import contextmanager
from functools import partial

import pytest


def require_packages(*names):
    for name in names:
        if not shutil.which("ros2") or subprocess.run(["ros2", "pkg", "prefix", name], capture_output=True).returncode:
            pytest.skip(f"needs `ros2 launch` and a sourced workspace with the package {name}")


@contextmanager
def launched(file, *arguments, package="turncost_planner"):
    require_packages(package)
    # A shell's background job ignores SIGINT, and `ros2 launch` would inherit that.
    heed_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    command = ["ros2", "launch", "--noninteractive", package, file, *arguments]
    launch = subprocess.Popen(command, preexec_fn=heed_interrupts)
    try:
        yield launch
    finally:
        launch.send_signal(signal.SIGINT)
        assert launch.wait(60) == 0
