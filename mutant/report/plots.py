"""Plots, as SVG to be set inside a page."""

import io
import math
import re
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from mutant.control.decision import Decision
from mutant.model.units import format_rate

TRAFFIC, RESERVED, MOVED = "#1f6fb2", "#d9730d", "#555555"


def tunnel_plot(
    samples: Sequence[tuple[float, float | None, int]], decisions: Sequence[Decision]
) -> str:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplots()
    if samples:
        began = samples[0][0]
        times = [time - began for time, _, _ in samples]
        rates = [math.nan if rate is None else rate for _, rate, _ in samples]
        axes.plot(times, rates, ".-", color=TRAFFIC, label="Traffic")
        done = [one for one in decisions if one.outcome == "done"]
        steps = [(0.0, samples[0][2]), *((one.time - began, one.new_bandwidth) for one in done)]
        steps.append((max(times[-1], steps[-1][0]) * 1.02, steps[-1][1]))
        axes.step(*zip(*steps, strict=True), where="post", color=RESERVED, label="Reservation")
        for one in done:
            if one.new_path != one.old_path:
                axes.axvline(one.time - began, color=MOVED, linestyle=":")
                label = f" moves to {' > '.join(one.new_path)}"
                axes.text(one.time - began, 0.94, label, transform=axes.get_xaxis_transform())
        axes.legend(loc="upper left", frameon=False)
    axes.set(xlabel="seconds", ylabel="bit/s", xlim=0, ylim=(0, 1.12 * axes.get_ylim()[1]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: format_rate(rate)))
    axes.spines[["top", "right"]].set_visible(False)
    return svg(figure)


def svg(figure: Figure) -> str:
    """With no prologue, metadata or namespace address: nothing in it points outside the page."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text, format="svg")
    drawing = text.getvalue()
    drawing = drawing[drawing.index("<svg") :].replace("xlink:href", "href")
    return re.sub(r' xmlns(:\w+)?="[^"]*"|<metadata>.*?</metadata>', "", drawing, flags=re.DOTALL)
