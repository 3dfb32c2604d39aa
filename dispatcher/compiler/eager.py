"""Links whose reports are acted on as soon as they come. docs/internals/method.md has the proof.

Theorem 9 gives a link's end one time. Here its node has two *faces*. As a label's head it stands for the latest that
the link can have ended, and as a tail for the earliest. In the worst case they are Algorithm 1's node, so the edges and
the verdict are the same. But a report that comes early brings the first face forward, and with it all that waits.

A confirmed link is treated so too, and gets a second node for the arrival of its report, which its followers await.
"""

from typing import NamedTuple

import numpy as np

from dispatcher.compiler.arrays import Flags, Ranges


class Faces(NamedTuple):
    """For each link."""

    window: Ranges  # the soonest that its late face can be, and the latest that its early face can be
    lag: Ranges  # of the early face behind the latest end, and of the late face behind the earliest


def faces_of(duration: Ranges, delay: Ranges, confirmed: Flags) -> Faces:
    """Where Lemma 3 would fold a link, its node stays, with a window of no width."""
    doubt = np.minimum(delay.high - delay.low, duration.high - duration.low)
    # A confirmed report must never arrive after the late face, so that one keeps its whole lag.
    low = np.where(confirmed, delay.high - doubt, delay.low)
    lag = Ranges(low, low + doubt)
    return Faces(Ranges(duration.low + lag.high, duration.high + lag.low), lag)
