// The tree, as an outline that fits the page or with a row for every name, and the search box.
function showTree(data) {
  const WIDTH = 1020, TOP = 44, OUTLINE_HEIGHT = 660, NAMED_UP_TO = 120;
  const { parents, lengths, labels } = data, count = parents.length;
  const isTip = node => parents[node + 1] !== node;
  const tips = parents.map((_, node) => node).filter(isTip);
  const depths = [0], rows = new Array(count), spans = new Array(count);
  for (let node = 1; node < count; node++) depths.push(depths[parents[node]] + Math.max(lengths[node], 0));
  tips.forEach((tip, row) => { rows[tip] = row; });
  for (let node = count - 1; node >= 0; node--) {
    if (!isTip(node)) rows[node] = (spans[node][0] + spans[node][1]) / 2;
    if (node > 0) spans[parents[node]] = [rows[node], spans[parents[node]]?.[1] ?? rows[node]];
  }
  const deepest = depths.reduce((a, b) => Math.max(a, b)) || 1;
  const longestName = Math.min(60, tips.reduce((most, tip) => Math.max(most, labels[tip].length), 0));
  const holder = document.getElementById("tree"), search = document.getElementById("search");
  const showNames = document.getElementById("show-names");
  let svg, marks, x, y, matches = [], current = 0;

  function draw() {
    const rowHeight = showNames.checked ? Math.max(15, Math.min(30, 360 / tips.length)) : OUTLINE_HEIGHT / tips.length;
    const reach = WIDTH - 40 - (showNames.checked ? 7.2 * longestName : 0);
    x = node => +(20 + reach * depths[node] / deepest).toFixed(1);
    y = row => +(TOP + rowHeight * (row + 0.5)).toFixed(2);
    svg = figure("tree", WIDTH, Math.ceil(TOP + rowHeight * tips.length + 8), "The tree");
    marks = add(svg, "g");
    const bar = roundStep(deepest / 5), barEnd = 20 + reach * bar / deepest;
    add(svg, "path", { d: `M20 14v8v-4H${barEnd}v-4v8`, stroke: INK, fill: "none", class: "scale-bar" });
    add(svg, "text", { x: barEnd + 8, y: 22 }, format(bar));
    let path = "";
    for (let node = 0; node < count; node++) {
      if (node > 0) path += `M${x(parents[node])} ${y(rows[node])}H${x(node)}`;
      if (!isTip(node)) path += `M${x(node)} ${y(spans[node][0])}V${y(spans[node][1])}`;
    }
    const thickness = Math.max(0.4, Math.min(1.3, rowHeight / 2));
    add(svg, "path", { d: path, stroke: INK, fill: "none", "stroke-width": thickness, "stroke-linecap": "square" });
    for (let node = 0; node < count; node++) if (labels[node]) drawLabel(node, rowHeight);
    mark();
  }

  function drawLabel(node, rowHeight) {
    const place = { x: x(node) + 5, y: y(rows[node]) + 4 };
    if (isTip(node)) {
      if (showNames.checked) add(svg, "text", { ...place, class: "taxon" }, shorten(labels[node], 60));
    } else if ((spans[node][1] - spans[node][0]) * rowHeight >= (showNames.checked ? 0 : 30)) {
      const value = Number(labels[node]), text = value > 1 ? String(Math.round(value)) : labels[node];
      // The white outline keeps a value readable where a short branch runs through it.
      const style = { "font-size": 9.5, fill: BLUE, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
      add(svg, "text", { ...style, x: place.x - 2, y: place.y - 0.5, class: "support" }, text);
    }
  }

  function mark() {
    marks.replaceChildren();
    const height = showNames.checked ? 15 : 3;
    matches.slice(0, 2000).forEach((tip, at) => add(marks, "rect", {
      y: y(rows[tip]) - height / 2, width: WIDTH, height, fill: at === current ? "#ffc94d" : "#ffefc2", class: "match",
    }));
    const status = matches.length === 1 ? "1 match" : `match ${current + 1} of ${matches.length}; Enter goes to the next`;
    document.getElementById("matches").textContent = !search.value ? "" : matches.length ? status : "no match";
    if (matches.length) {
      const shrink = svg.getBoundingClientRect().width / WIDTH;
      holder.scrollTop = y(rows[matches[current]]) * shrink - holder.clientHeight / 2;
    }
  }

  function find() {
    const fold = name => name.toLowerCase().replaceAll("_", " "), wanted = fold(search.value);
    matches = wanted ? tips.filter(tip => fold(labels[tip]).includes(wanted)) : [];
    current = Math.max(0, matches.findIndex(tip => fold(labels[tip]) === wanted));
    if (matches.length && !showNames.checked) {
      showNames.checked = true;
      draw();
    } else {
      mark();
    }
  }

  showNames.checked = tips.length <= NAMED_UP_TO;
  document.getElementById("names-switch").hidden = tips.length <= 40;
  showNames.addEventListener("change", draw);
  search.addEventListener("input", find);
  search.addEventListener("keydown", event => {
    if (event.key !== "Enter" || !matches.length) return;
    current = (current + 1) % matches.length;
    mark();
  });
  document.getElementById("tree-note").textContent = [
    "The bar is in the unit of the distances.",
    labels.some((label, node) => label && !isTip(node)) ? "Blue labels are support values, or the tree's own labels." : "",
    parents.filter(parent => parent === 0).length > 2 ? "The tree is unrooted: its left edge is no ancestor." : "",
    lengths.some(length => length < 0) ? "Negative lengths are drawn as zero." : "",
  ].join(" ");
  draw();
  return name => {
    search.value = name;
    find();
    search.scrollIntoView({ block: "start", behavior: "smooth" });
  };
}
