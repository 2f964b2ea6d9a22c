import os
import subprocess
import sys
from pathlib import Path


def test_everything_runs_on_a_second_device():
    """Registering a device cannot be undone, so those tests get a process of their own."""
    file = Path(__file__).with_name("on_second_device.py")
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", str(file)]
    plain = os.environ | {"VSR_KERNELS": "0"}  # the CPU's results come from torch alone
    done = subprocess.run(command, capture_output=True, text=True, env=plain)
    assert done.returncode == 0, done.stdout + done.stderr
