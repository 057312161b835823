// Draws a tree as `lsqtree draw` does, whose steps in src/jobs/figure have the same names and explain the layout.
// A view also has the node at its `top`, the `collapsed` clades, a `colouring`, and whether it `isOutline`.
const MARGIN = 12, ROW = 16, DOT = 3.5, PAD = 3, SCALE_HEIGHT = 24, REACH = 600, STEP = 36, PAGE = 660, OVERHANG = 26;
const px = value => Math.round(100 * value) / 100;
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

// Adds to the page's data what a drawing asks of each node. A clade is the nodes from its top to its end.
function treeOf({ parents, labels, figure, dating, added }) {
  const children = parents.map(() => []), depths = [0];
  for (let node = 1; node < parents.length; node++) {
    children[parents[node]].push(node);
    depths.push(depths[parents[node]] + figure.lengths[node]);
  }
  const isTip = node => !children[node].length;
  const ends = parents.map((_, node) => node + 1), sizes = parents.map((_, node) => +isTip(node)), deepest = [...depths];
  for (let node = parents.length - 1; node > 0; node--) {
    const parent = parents[node];
    ends[parent] = Math.max(ends[parent], ends[node]);
    sizes[parent] += sizes[node];
    deepest[parent] = Math.max(deepest[parent], deepest[node]);
  }
  const tips = parents.map((_, node) => node).filter(isTip);
  const isAdded = new Set(added.map(row => row.taxon));
  return {
    ...figure, parents, labels, children, depths, ends, sizes, deepest, tips, isTip, intervals: dating?.intervals ?? [],
    added: new Set(tips.filter(tip => isAdded.has(labels[tip]))),
  };
}

function rowsOf(tree, view) {
  const shown = [], owners = [], firstRows = [], places = [], forks = [];
  const hasRow = node => tree.isTip(node) || view.collapsed.has(node)
    || (tree.children[node].length === 1 && tree.texts[node] !== "" && !view.isOutline);
  for (let node = view.top; node < tree.ends[view.top]; node = view.collapsed.has(node) ? tree.ends[node] : node + 1) {
    shown.push(node);
    firstRows[node] = owners.length;
    if (hasRow(node)) owners.push(node);
  }
  for (const node of [...shown].reverse()) {
    const below = tree.children[node];
    if (hasRow(node)) {
      places[node] = firstRows[node];
    } else if (view.isOutline || !tree.texts[node]) {
      places[node] = (places[below[0]] + places[below.at(-1)]) / 2;
    } else {
      const gap = firstRows[below[below.length >> 1]];
      places[node] = gap - 0.5;
      forks[gap] = node;
    }
  }
  return { shown, owners, firstRows, places, forks };
}

// Returns the rows of a view, and the places in pixels of its nodes and depths.
function frameOf(tree, view) {
  const rows = rowsOf(tree, view), count = rows.owners.length;
  const first = tree.depths[view.top], span = tree.deepest[view.top] - first || 1;
  const range = [first, first + span], intervals = [];
  for (const node of rows.shown.filter(node => tree.scale === "years" && tree.intervals[node])) {
    const ends = tree.intervals[node].map(date => clamp(date - tree.rootDate, first - span, first + 2 * span));
    range[0] = Math.min(range[0], ends[0]);
    range[1] = Math.max(range[1], ends[1]);
    intervals.push([node, ends]);
  }
  const row = view.isOutline ? Math.min(ROW, PAGE / count) : ROW;
  const hasTopAxis = view.isSaved && tree.scale === "years" && !view.isOutline && row * count > PAGE;
  const left = MARGIN + (tree.scale === "years" ? OVERHANG : 0), top = MARGIN + (hasTopAxis ? SCALE_HEIGHT : 0);
  let reach = tree.scale === "levels" ? Math.min(STEP * span, 1.5 * REACH) : REACH;
  if (view.isOutline && !view.isSaved) reach = 1.5 * REACH;
  const x = depth => px(left + reach * (depth - range[0]) / (range[1] - range[0]));
  const point = node => [x(tree.depths[node]), px(top + row * (rows.places[node] + 0.5))];
  return { ...rows, range, intervals, row, hasTopAxis, left, top, bottom: px(top + row * count), reach, x, point };
}

function axisTicks([first, last], pixels) {
  const TICK_SPACE = 76, least = (last - first) * TICK_SPACE / pixels, slack = (last - first) * 0.1 / pixels, found = [];
  [first, last] = [first - slack, last + slack];
  if (least <= 0.5 && first >= 1000 && last < 3000) return calendarTicks([first, last], least);
  let step = roundStep(2.5 * least);
  if (roundStep(0.9 * step) >= least) step = roundStep(0.9 * step);
  for (let at = 0; at <= pixels / TICK_SPACE; at++) {
    const date = step * (Math.ceil(first / step) + at);
    if (date <= last) found.push([date, String(Number(date.toPrecision(9)))]);
  }
  return found;
}

function calendarTicks([first, last], least) {
  const DAY = 86400000, JULIAN_DAY_OF_1970 = 2440588, found = [];
  const days = [1, 2, 7, 14].find(days => days / 365 >= least), months = [1, 2, 3].find(months => months / 12 >= least) ?? 6;
  for (let year = Math.floor(first); year <= last; year++) {
    const [start, end] = [Date.UTC(year, 0), Date.UTC(year + 1, 0)];
    for (let time = start; time < end; time += DAY) {
      const day = new Date(time), date = year + (time - start) / (end - start);
      const isMarked = days ? (time / DAY + JULIAN_DAY_OF_1970) % days === 0
        : day.getUTCDate() === 1 && day.getUTCMonth() % months === 0;
      if (isMarked && first <= date && date <= last) found.push([date, day.toISOString().slice(0, days ? 10 : 7)]);
    }
  }
  return found;
}

function addLines(svg, attributes, lines) {
  const LINES_A_PATH = 10000;
  for (let at = 0; at < lines.length; at += LINES_A_PATH) {
    add(svg, "path", { ...attributes, fill: "none", d: lines.slice(at, at + LINES_A_PATH).join("") });
  }
}

function addText(svg, kind, [x, y], text, more = {}) {
  const look = { support: { "font-size": 9, fill: BLUE }, year: { fill: MUTED, "text-anchor": "middle" } }[kind] ?? {};
  return add(svg, "text", { x: px(x), y: px(y + 0.35 * (look["font-size"] ?? 12)), ...look, ...more, class: kind }, text);
}

const ticksOf = (tree, frame) => axisTicks(frame.range.map(depth => tree.rootDate + depth), frame.reach)
  .map(([date, text]) => [frame.x(date - tree.rootDate), text]);

// Draws the scale bar, or the dates of the axis, at a height.
function drawScale(svg, tree, frame, y) {
  if (tree.scale === "years") ticksOf(tree, frame).forEach(([x, text]) => addText(svg, "year", [x, y], text));
  if (tree.scale !== "lengths") return;
  const span = frame.range[1] - frame.range[0], length = roundStep(span / 4), width = length / span * frame.reach;
  addLines(svg, { class: "scale-bar", stroke: INK }, [`M${MARGIN} ${px(y - 4)}v8v-4h${px(width)}v-4v8`]);
  addText(svg, "scale", [MARGIN + width + 2 * PAD, y], format(length, 3));
}

// Draws all but the scale and the legend, and returns the width of the drawing.
function drawTree(svg, tree, view, frame) {
  const { point, row, shown } = frame;
  const grid = tree.scale === "years" ? ticksOf(tree, frame) : [];
  addLines(svg, { class: "grid", stroke: GRID }, grid.map(([x]) => `M${x} ${frame.top}v${px(frame.bottom - frame.top + PAD)}`));
  addLines(svg, { class: "intervals", stroke: "#cfe2f1", "stroke-width": px(clamp(row / 2, 0.8, 7)) },
    frame.intervals.map(([node, [first, last]]) => `M${frame.x(first)} ${point(node)[1]}H${frame.x(last)}`));
  addLines(svg, { class: "branches", stroke: INK, "stroke-width": px(clamp(row / 2, 0.4, 1.2)), "stroke-linecap": "square" },
    shown.slice(1).map(node => `M${point(tree.parents[node]).join(" ")}V${point(node)[1]}H${point(node)[0]}`));
  for (const node of frame.owners.filter(node => view.collapsed.has(node))) {
    const [x, y] = point(node), half = Math.max(2, row / 4);
    const d = `M${x} ${y}L${frame.x(tree.deepest[node])} ${y - half}v${2 * half}Z`;
    add(svg, "path", { d, fill: "#c9d3da", stroke: INK, "stroke-width": 0.6, class: "collapsed" });
  }
  const width = Math.max(2 * frame.left + frame.reach, view.isOutline ? 0 : drawTexts(svg, tree, view, frame));
  tree.tips.forEach((tip, place) => {
    if (frame.places[tip] === undefined) return;
    const [cx, cy] = point(tip), r = px(clamp(row / 2, 2, DOT)), fill = view.colouring?.fills[place];
    const marks = [];
    if (fill) marks.push([{ class: "dot", r, fill }, view.colouring.cells[place]]);
    if (tree.added.has(tip)) marks.push([{ class: "added", r: r + 1.2, fill: "none", stroke: ACCENT, "stroke-width": 1.4 }, "added"]);
    for (const [look, hint] of marks) {
      const mark = add(svg, "circle", { cx, cy, ...look });
      if (!view.isSaved) add(mark, "title", {}, `${tree.labels[tip]}: ${hint}`);
    }
  });
  return width;
}

// Returns how many tips of a clade have each colour.
function countFills(tree, { fills }, node) {
  const first = tree.tips.findIndex(tip => tip >= node), counts = new Map();
  for (const fill of fills.slice(first, first + tree.sizes[node]).filter(Boolean).sort()) {
    counts.set(fill, (counts.get(fill) ?? 0) + 1);
  }
  return counts;
}

// Returns the legend for the clade that is shown. An entry that ends in a count gets that clade's, or goes.
function legendOf(tree, { colouring, top }) {
  if (!colouring) return [];
  const COUNT = / \(\d+\)$/, counts = countFills(tree, colouring, top);
  const entries = colouring.legend.filter(([fill, text]) => counts.has(fill) || !COUNT.test(text));
  return entries.map(([fill, text]) => [fill, text.replace(COUNT, ` (${counts.get(fill)})`)]);
}

// Draws a bar with the shares of the colours in a collapsed clade, and returns where the next thing may start.
function drawShares(svg, tree, colouring, node, [x, y]) {
  const BAR = 4 * ROW;
  let left = x;
  for (const [fill, count] of countFills(tree, colouring, node)) {
    const width = BAR * count / tree.sizes[node];
    add(svg, "rect", { x: px(left), y: y - DOT, width: px(width), height: 2 * DOT, fill, class: "share" });
    left += width;
  }
  add(svg, "rect", { x: px(x), y: y - DOT, width: BAR, height: 2 * DOT, fill: "none", stroke: MUTED, "stroke-width": 0.5 });
  return x + BAR + PAD;
}

function drawTexts(svg, tree, view, frame) {
  const leaders = [];
  let width = 0;
  for (const node of frame.shown) {
    let [x, y] = frame.point(node), text = tree.texts[node], textWidth = tree.widths[node];
    let kind = tree.isTip(node) ? "taxon" : "support";
    if (view.collapsed.has(node)) {
      x = frame.x(tree.deepest[node]);
      text = `${tree.sizes[node].toLocaleString("en")} taxa${text && `; ${text.replace(/^[-\d]/, "support $&")}`}`;
      textWidth = 9 * text.length;
      kind = "clade";
    }
    if (!text) continue;
    let start = x + PAD + (kind === "support" ? 0 : DOT);
    const place = frame.places[node];
    for (const fork of Number.isInteger(place) ? [frame.forks[place], frame.forks[place + 1]] : []) {
      if (fork !== undefined) start = Math.max(start, frame.point(fork)[0] + 2 * PAD + tree.widths[fork]);
    }
    if (start - x > ROW) leaders.push(`M${px(x + PAD)} ${y}H${px(start - PAD)}`);
    if (kind === "clade" && view.colouring) start = drawShares(svg, tree, view.colouring, node, [start, y]);
    addText(svg, kind, [start, y], text, tree.added.has(node) ? { fill: ACCENT } : {});
    width = Math.max(width, start + textWidth + MARGIN);
  }
  addLines(svg, { class: "leaders", stroke: "#c3cad0", "stroke-width": 0.5 }, leaders);
  return width;
}

// Returns a figure that stands by itself: with its scale and its legend, and with nothing that serves only the page.
function savedTree(tree, shownView, isOutline) {
  const view = { ...shownView, isOutline, isSaved: true }, frame = frameOf(tree, view);
  const svg = figure(document.createElement("div"), 0, 0, "The tree");
  if (frame.hasTopAxis) drawScale(svg, tree, frame, frame.top - MARGIN);
  drawScale(svg, tree, frame, frame.bottom + MARGIN);
  let width = drawTree(svg, tree, view, frame);
  const height = frame.bottom + MARGIN + (tree.scale === "levels" ? 0 : SCALE_HEIGHT);
  const left = width + MARGIN, legend = legendOf(tree, view), { heading, legendWidth } = view.colouring ?? {};
  let y = MARGIN + ROW / 2;
  const addEntry = (look, text) => {
    y += ROW;
    add(svg, "circle", { class: "legend", cx: px(left + 5), cy: y, r: 5, ...look });
    addText(svg, "legend", [left + ROW, y], text);
  };
  if (legend.length) {
    addText(svg, "legend-heading", [left, y], heading);
    legend.forEach(([fill, text]) => addEntry({ fill }, text));
    width = left + legendWidth + MARGIN;
  }
  if (tree.added.size) {
    addEntry({ fill: "none", stroke: ACCENT, "stroke-width": 1.4 }, "added");
    width = Math.max(width, left + 4 * ROW + MARGIN);
  }
  const LONGEST_SIDE = 32760, size = [width, Math.max(height, y + ROW / 2 + MARGIN)].map(Math.ceil);
  resize(svg, ...size, Math.min(1, LONGEST_SIDE / Math.max(...size)));
  return svg;
}
