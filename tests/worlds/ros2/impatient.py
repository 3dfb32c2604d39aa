"""The command line, with a short wait for a server that has gone."""

import sys

from dispatcher.cli import main
from dispatcher.worlds.ros2 import client

client._LONGEST_ABSENCE = 0.5
sys.exit(main(sys.argv[1:]))
