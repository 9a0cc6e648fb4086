"""A small simulator: CSV rows of inputs on standard input, and of outputs on standard output.

With --keep it copies the input columns too, as `rqmc estimate` needs.
"""

import csv
import sys


def operating_point(lift: float, friction: float, wear: float) -> tuple[float, float]:
    """The flow at which the pump's head meets the pipe's, and the power in kW that it takes."""
    flow = ((40 * (1 - 0.3 * wear) - lift) / (600 + friction)) ** 0.5
    return flow, 9.81 * flow * (lift + friction * flow**2) / 0.7


def main() -> None:
    rows, out = csv.DictReader(sys.stdin), csv.writer(sys.stdout)
    kept = list(rows.fieldnames or []) if "--keep" in sys.argv else []
    out.writerow([*kept, "flow", "power"])
    for row in rows:
        results = operating_point(float(row["lift"]), float(row["friction"]), float(row["wear"]))
        out.writerow([*(row[name] for name in kept), *results])


if __name__ == "__main__":
    main()
