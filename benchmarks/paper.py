"""The paper's schemes at size: python -m benchmarks.paper"""

from __future__ import annotations

from functools import partial

import numpy as np

from idc_pricing_app import Market, Rules, Topology, b4, solve
from idc_pricing_app.model.demand_columns import ALPHA_FAIR, DemandColumns
from idc_pricing_app.model.requests import Book, Shapes
from idc_pricing_app.simulation import workloads

from .measure import peak_megabytes, timed


def bare_numpy(demands: DemandColumns) -> float:
    """Evaluate all N × K demands and nothing else, in blocks that stay in cache."""
    ladder = Rules().ladder
    total = 0.0
    fair = demands.kind == ALPHA_FAIR
    for rows, is_fair in ((fair, True), (~fair, False)):
        weights = demands.weight[rows, None]
        alphas = demands.alpha[rows, None]
        for begin in range(0, len(weights), 2048):
            w = weights[begin : begin + 2048]
            a = alphas[begin : begin + 2048]
            total += ((w / ladder) ** (1 / a) if is_fair else np.maximum(0, np.log(w * a / ladder) / a)).sum(axis=0)
    return float(np.max(total * ladder))


def priced(topology: Topology, book: Book, scheme: str) -> float:
    return solve(Market(topology, book), scheme).revenue


def main() -> None:
    random = np.random.default_rng(0)
    book = workloads.book(random, b4(), 1_000_000, "uniform")
    ours, seconds = timed(partial(priced, b4(), book, "uniform"), 3)
    theirs, bare = timed(partial(bare_numpy, book.demands), 3)
    assert np.isclose(ours, theirs)
    print(f"uniform, 1,000,000 requests: {seconds:.2f} s, {seconds / bare:.2f} times bare numpy, {peak_megabytes()} MB")

    for shape in ("random tree", "chain"):
        times = []
        for size in (1000, 10_000):
            parents = np.arange(size - 1) if shape == "chain" else random.integers(np.arange(1, size))
            tree = Topology(map(str, range(size)), [(str(parent), str(n)) for n, parent in enumerate(parents, 1)])
            zeros = np.zeros(5 * size, dtype=int)
            shapes = Shapes.fixed(zeros, random.integers(1, size, len(zeros)), zeros, zeros)
            book = Book(range(len(zeros)), shapes, workloads.utilities(random, len(zeros), "uniform"))
            times.append(timed(partial(priced, tree, book, "tollbooth"), 3)[1])
        print(f"tollbooth, {shape}: 10,000 sites in {times[1]:.2f} s, {times[1] / times[0]:.1f} times 1,000")

    book = workloads.book(random, b4(), 5000, "uniform", 288)
    book.shapes.src[:] = 0
    book.shapes.dst[:] = 1
    _, seconds = timed(partial(priced, b4(), book, "time-dp"))
    print(f"time-dp, 5,000 requests of up to 3 slots in 288, ε = 0.1: {seconds:.1f} s")


if __name__ == "__main__":
    main()
