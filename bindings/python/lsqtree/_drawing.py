"""A tree as SVG, for notebooks."""

from html import escape

import numpy as np
from numpy.typing import NDArray

# In pixels.
WIDTH = 480
ROW = 14
MARGIN = 10
LETTER = 7
# A tree with more tips is drawn this many rows high, without text.
MOST_NAMED = 150


def _places(nodes: NDArray[np.void]) -> tuple[list[float], list[float]]:
    """Return each node's depth and its row. A tree with no lengths gets one for each branch."""
    parents = nodes["parent"].tolist()
    lengths = nodes["length"]
    steps = np.ones(len(nodes)) if np.isnan(lengths[1:]).all() else np.nan_to_num(lengths).clip(min=0)
    depths = [0.0] * len(nodes)
    for node in range(1, len(nodes)):
        depths[node] = depths[parents[node]] + float(steps[node])
    rows = (np.cumsum(nodes["is_tip"]) - 1.0).tolist()
    child_rows: list[list[float]] = [[] for _ in parents]
    for node in reversed(range(len(nodes))):
        if child_rows[node]:
            rows[node] = (child_rows[node][0] + child_rows[node][-1]) / 2
        if node > 0:
            child_rows[parents[node]].append(rows[node])
    return depths, rows


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    # XML has no control characters.
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{escape(printable)}</text>'


def svg(nodes: NDArray[np.void]) -> str:
    """Return a rectangular drawing of a table of nodes in preorder."""
    depths, rows = _places(nodes)
    tips = int(nodes["is_tip"].sum())
    has_text = tips <= MOST_NAMED
    deepest = max(depths) or 1.0
    row_height = ROW * min(1.0, MOST_NAMED / tips)
    xs = [MARGIN + WIDTH * depth / deepest for depth in depths]
    ys = [MARGIN + row_height * (row + 0.5) for row in rows]
    lines = []
    texts = []
    for node, parent, label, is_tip, *_ in nodes[1:].tolist():
        lines.append(f"M{xs[parent]:.1f} {ys[parent]:.1f}V{ys[node]:.1f}H{xs[node]:.1f}")
        if has_text and is_tip:
            texts.append(_text(xs[node] + 4, ys[node] + 4, label))
        elif has_text and label:
            texts.append(_text(xs[node] - 2, ys[node] - 2, label, ' font-size="9" text-anchor="end"'))
    height = 2 * MARGIN + row_height * tips + ROW
    if np.nansum(nodes["length"][1:].clip(min=0)) > 0:
        bar = 10.0 ** np.floor(np.log10(deepest / 2))
        lines.append(f"M{MARGIN} {height - MARGIN:.1f}h{WIDTH * bar / deepest:.1f}")
        texts.append(_text(MARGIN + WIDTH * bar / deepest + 4, height - MARGIN + 4, f"{bar:g}"))
    width = 3 * MARGIN + WIDTH + (LETTER * max(map(len, nodes["label"])) if has_text else 0)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height:.0f}" '
        f'viewBox="0 0 {width} {height:.0f}" font-family="sans-serif" font-size="11">'
        '<rect width="100%" height="100%" fill="white"/>'
        f'<path d="{"".join(lines)}" fill="none" stroke="black"/>{"".join(texts)}</svg>'
    )
