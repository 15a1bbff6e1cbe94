"""python -m benchmarks.faults [SEEDS [FIRST]]"""

from __future__ import annotations

import logging
import sys
from collections import Counter

from joblib import Parallel, delayed

from .world import run


def _quietly(seed: int) -> Counter[str]:
    logging.disable()
    try:
        return run(seed)
    except Exception as error:
        print(f"seed {seed}: {error!r}", flush=True)
        return Counter(failed=1)


if __name__ == "__main__":
    count, first = (int(word) for word in [*sys.argv[1:], *("2000", "0")[len(sys.argv) - 1 :]])
    totals = sum(Parallel(-1)(delayed(_quietly)(seed) for seed in range(first, first + count)), Counter[str]())
    print(f"{count - totals['failed']} of {count} seeds passed:", dict(sorted(totals.items())))
    sys.exit(bool(totals["failed"]))
