"""Figures 2 to 4 of Ciciani, Quaglia, Romano and Dias: CPU, disk and latency against load, in their three fleets.

python examples/latency_against_load.py docs/latency-against-load.png
"""

import sys
from pathlib import Path

import cacheplan
import matplotlib.pyplot as plt
import polars as pl

SKEWS = {0.6: "C0", 1.0: "C1", 1.4: "C2"}
PARTITIONINGS = {"equal": "-", "dynamic": "--"}
# The paper draws the worse of the two nodes. A load of 1 is a mean of 1,000 requests a second for each site.
COLUMNS = {
    "cpu": "max(nodes.0.cpu_utilization, nodes.1.cpu_utilization)",
    "disk": "max(nodes.0.disk_utilization, nodes.1.disk_utilization)",
    "milliseconds": "cacheable_latency / 1 ms",
    "rate": "load * 1000/s",
}
# Each with its label and the top of its scale.
CHARTS = {"cpu": ("CPU utilisation", 1), "disk": ("disk utilisation", 1), "milliseconds": ("latency (ms)", 20)}


def main(path: str) -> None:
    figure, charts = plt.subplots(3, len(CHARTS), figsize=(10, 7.5), sharex=True, layout="constrained")
    for number, own_charts in enumerate(charts, start=1):
        fleet = cacheplan.load(Path(__file__).parent / f"papers/ciciani-{number}.toml")
        for sharing, dashes in PARTITIONINGS.items():
            grid = {"site.*.zipf": list(SKEWS), "load": "0.02..3:600"}
            rows = pl.DataFrame(fleet.set({"cluster.partitioning": sharing}).sweep(grid, let=COLUMNS))
            for skew, colour in SKEWS.items():
                line = rows.filter(pl.col("site.*.zipf") == skew, ~pl.col("saturated"))
                for chart, (column, (label, top)) in zip(own_charts, CHARTS.items(), strict=True):
                    chart.plot(line["rate"], line[column], colour + dashes, label=f"Zipf {skew}, {sharing}")
                    chart.set(ylabel=label, xlim=(0, 3000), ylim=(0, top))
        own_charts[1].set_title(f"Figure {number + 1}: configuration {number}")
    charts[-1][1].set_xlabel("mean requests a second for each site")
    charts[0][1].legend(frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main(sys.argv[1])
