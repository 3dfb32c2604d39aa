"""How often bounds that were learnt from 200 runs hold in the next 200: python -m benchmarks.learning"""

import tempfile
from itertools import product
from pathlib import Path

from tests.learning.holdout import trial

PLANS = "warehouse", "underwater", "mars-rover", "stamped"
DISTRIBUTIONS = "uniform", "normal", "triangular", "overshoot"


def main() -> None:
    for factor, on_fault in ((0.5, "abort"), (1, "abort"), (1.5, "abort"), (1.5, "continue")):
        shares = {}
        for case in product(PLANS, DISTRIBUTIONS):
            with tempfile.TemporaryDirectory() as folder:
                shares[case] = trial(*case, factor, on_fault, Path(folder))
        old, new = (sum(each) / len(each) for each in zip(*shares.values(), strict=True))
        worst = min(shares, key=lambda case: shares[case][1])
        print(
            f"true range x{factor}, {on_fault}: old {old:.2%}, learnt {new:.2%},",
            f"worst {shares[worst][1]:.2%} ({', '.join(worst)})",
            flush=True,
        )


if __name__ == "__main__":
    main()
