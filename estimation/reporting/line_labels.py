"""A line's name at its end, so that a reader need not match it to a legend."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Entry = tuple[Any, str]  # what matplotlib drew, and its name

# Set by eye.
_FONT_SIZE = 9.5
_LINE_HEIGHT = 0.165  # in inches
_LETTERS = 17  # in a line of a label
_NEAR_THE_EDGE = 0.9  # of the axes' width


def label_lines(axes: "Axes", entries: Sequence[Entry], height: float) -> list[Entry]:
    """Name each line that reaches the right edge there. Returns the entries left for a legend.

    `height` is that of the axes, in inches.
    """
    from scipy.optimize import isotonic_regression

    labelled = []
    others = []
    for artist, name in entries:
        end = _end_height(axes, artist)
        if end is None:
            others.append((artist, name))
        else:
            labelled.append((end, textwrap.fill(name, _LETTERS), artist.get_color()))
    labelled.sort(key=lambda label: label[0])
    lines = np.array([text.count("\n") + 1 for _, text, _ in labelled])
    sizes = lines * _LINE_HEIGHT / height
    if not labelled or sizes.sum() > 1:
        return list(entries)

    # The least movement that keeps the labels in order and apart is an isotonic regression.
    stacked = np.cumsum(sizes) - sizes / 2
    ends = np.array([end for end, _, _ in labelled])
    shifts = isotonic_regression(ends - stacked).x.clip(0, 1 - sizes.sum())
    for middle, (_, text, colour) in zip(stacked + shifts, labelled, strict=True):
        look = {"color": colour, "fontsize": _FONT_SIZE, "va": "center", "linespacing": 1.0}
        axes.text(1.01, middle, text, transform=axes.transAxes, **look)
    return others


def _end_height(axes: "Axes", artist: Any) -> float | None:
    """Where a line meets the right edge, from 0 to 1; None if it is no line, or ends elsewhere."""
    from matplotlib.lines import Line2D

    if not isinstance(artist, Line2D) or artist.get_linestyle() == "None":
        return None
    axes.get_xlim()  # which settles any limits that are still to be worked out
    points = (artist.get_transform() - axes.transAxes).transform(artist.get_xydata())
    points = points[np.isfinite(points).all(axis=1)]
    shown = points[points[:, 0] <= 1.001]
    if len(shown) < 2 or shown[0, 0] == shown[-1, 0]:
        return None
    across, up = shown[-1]
    if across < _NEAR_THE_EDGE or not 0 <= up <= 1:
        return None
    return float(up)
