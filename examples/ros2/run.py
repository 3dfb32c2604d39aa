"""Starts server.py, and runs plan.yaml on it. Use ROS's Python. Arguments go to `dispatcher run`."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    # In a session of its own, it is still there to take the cancels after a Ctrl-C.
    server = subprocess.Popen([sys.executable, HERE / "server.py"], start_new_session=True)
    try:
        from dispatcher.cli import main

        sys.exit(main(["run", str(HERE / "plan.yaml"), "--world", "ros2", *sys.argv[1:]]))
    finally:
        server.terminate()
        server.wait()
