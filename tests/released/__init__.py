"""The release's two promises: its programs keep working, and its files keep opening, auditing, replaying and resuming.

Everything here uses only the documented API and the command line. `record` wrote the samples.
"""

from pathlib import Path

SAMPLES = Path(__file__).resolve().parents[1] / "samples" / "0.1.0"
