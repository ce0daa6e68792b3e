"""Draws the figure of docs/quadrature.md.

nst-cli convert crts.dat | cargo run --release --example quadrature_nodes | python quadrature.py OUT.svg
"""

import json
import sys

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

BLUE, ORANGE = "#0072b2", "#d55e00"


def draw_noise(ax: Axes, nodes: list[list], kernel: str, colour: str) -> None:
    rows = [node[2:] for node in nodes if node[0] == kernel and node[1] == 1 and node[4] > 1e-7]
    log_sigma, log_tau, share = np.array(rows).T
    ax.scatter(np.exp(log_sigma), np.exp(log_tau), 2 + 900 * share, colour, alpha=0.7, lw=0, label=kernel)


def draw_panels(ax: Axes, panels: list[list[float]], colour: str, width: float, label: str) -> None:
    low, high, share = np.array(panels).T
    density = share / np.log(high / low)
    ax.hlines(density, low, high, colour, lw=width, label=f"{label}: {len(panels)} panels")
    ax.plot(np.r_[low, high], np.r_[density, density], "|", color=colour, ms=5)


def main() -> None:
    models = json.load(sys.stdin)
    plt.rcParams.update({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "nst"})
    figure, axes = plt.subplots(2, 2, figsize=(10, 6.6), layout="constrained", width_ratios=(2, 3))
    rows = [
        ("family", "The family: rows", ("blend", "ringing")),
        ("paper", "The paper's model: lattice", ("walk",)),
    ]
    for (left, right), (model, title, kernels) in zip(axes, rows, strict=True):
        for kernel, colour in zip(kernels, (BLUE, ORANGE), strict=False):
            draw_noise(left, models[model]["noise"], kernel, colour)
        left.set(xscale="log", yscale="log", xlabel="σ (mag)", ylabel="τ (d)", title=f"{title} in θ")
        draw_panels(right, models[model]["periodic"], BLUE, 3.0, "periodic")
        draw_panels(right, models[model]["null"], ORANGE, 1.2, "null")
        right.set(xscale="log", yscale="log", title="Panels in frequency")
        right.set(xlabel="cycles in the span", ylabel="mean posterior density in ln f")
        right.set_xticks([2, 3, 5, 10, 20, 50], ["2", "3", "5", "10", "20", "50"])
        right.minorticks_off()
        left.legend(frameon=False, loc="lower right")
        right.legend(frameon=False)
    figure.savefig(sys.argv[1], metadata={"Date": None} if sys.argv[1].endswith(".svg") else None)


if __name__ == "__main__":
    main()
