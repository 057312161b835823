// The tree on the page, in which the reader searches, selects, zooms and collapses. Returns a function that goes to a taxon.
function showTree(data) {
  const NAMED_UP_TO = 120, MOST_BANDS = 2000;
  const tree = treeOf(data), { parents, sizes, ends } = tree;
  const holder = byId("tree"), search = byId("search"), showNames = byId("show-names"), picker = byId("colour-by");
  const view = { top: 0, collapsed: new Set() };
  let selected = null, matches = [], current = 0, hasGoneToMatch = false;
  let frame, bands, cursor;

  const isInside = (node, top) => top <= node && node < ends[top];
  const isShown = node => frame.places[node] !== undefined;
  const cladeHeight = node => frame.row * sizes[node];

  function draw() {
    view.isOutline = !showNames.checked;
    view.colouring = tree.colourings[picker.value];
    frame = frameOf(tree, view);
    const svg = figure(byId("tree-drawing"), 0, 0, "The tree");
    bands = add(svg, "g");
    const width = Math.ceil(drawTree(svg, tree, view, frame));
    resize(svg, width, frame.bottom + MARGIN);
    drawScale(figure(byId("tree-scale"), width, SCALE_HEIGHT, "Its scale"), tree, frame, SCALE_HEIGHT / 2);
    cursor = add(svg, "circle", { r: 5, fill: "none", stroke: ACCENT, "stroke-width": 2.5, class: "selected" });
    for (const node of frame.shown.filter(node => !tree.isTip(node) && cladeHeight(node) >= 4)) {
      if (view.isOutline) drawSupportAboveBranch(svg, node);
      const [cx, cy] = frame.point(node), handle = add(svg, "circle", { cx, cy, r: 6, class: "node" });
      add(handle, "title", {}, describe(node));
      handle.addEventListener("click", () => select(node));
    }
    byId("legend").replaceChildren();
    for (const [fill, text] of legendOf(tree, view)) {
      const entry = add(byId("legend"), "li");
      add(entry, "i", { style: `background: ${fill}` });
      add(entry, "span", {}, text);
    }
    byId("save-outline").hidden = !view.isOutline;
    mark();
    select(selected !== null && isShown(selected) ? selected : null);
  }

  // An outline has no gaps, but the space above a large clade's branch is free.
  function drawSupportAboveBranch(svg, node) {
    const [x, y] = frame.point(node), above = frame.row * (frame.places[node] - frame.firstRows[node]);
    if (node === view.top || above < 12 || x - frame.point(parents[node])[0] < tree.widths[node] + PAD) return;
    if (tree.texts[node]) addText(svg, "support", [x - 2, y - 6], tree.texts[node], { "text-anchor": "end" });
  }

  function describe(node) {
    const label = tree.labels[node].replace(/^[-\d]/, "support $&");
    const interval = tree.intervals[node]?.map(end => format(end, 7)).join(" to ");
    const date = tree.scale === "years" && format(tree.rootDate + tree.depths[node], 7) + (interval ? ` (95%: ${interval})` : "");
    return [`${sizes[node].toLocaleString("en")} taxa`, label, date && `date ${date}`].filter(Boolean).join("; ");
  }

  function select(node) {
    selected = node;
    const [cx, cy] = node === null ? [-ROW, -ROW] : frame.point(node);
    cursor.setAttribute("cx", cx);
    cursor.setAttribute("cy", cy);
    byId("selection").textContent = node === null ? "" : `Selected: ${describe(node)}`;
    byId("zoom").disabled = byId("collapse").disabled = node === null || node === view.top;
    byId("collapse").textContent = view.collapsed.has(node) ? "Expand" : "Collapse";
    byId("up").disabled = view.top === 0;
    byId("whole-tree").disabled = view.top === 0 && !view.collapsed.size;
    remember();
  }

  // Returns the tip if it is shown, or else the collapsed clade that hides it, or nothing if the zoom leaves it out.
  function standIn(tip) {
    if (isShown(tip)) return tip;
    return [...view.collapsed].find(node => isShown(node) && isInside(tip, node));
  }

  function mark() {
    bands.replaceChildren();
    const height = Math.max(3, frame.row - 1), first = standIn(matches[current]);
    const rows = new Set([first, ...matches.slice(0, MOST_BANDS).map(standIn)].filter(node => node !== undefined));
    for (const node of [...rows].reverse()) {
      const fill = node === first ? "#ffc94d" : "#ffefc2";
      add(bands, "rect", { y: frame.point(node)[1] - height / 2, width: "100%", height, fill, class: "match" });
    }
    const hidden = matches.filter(tip => !isShown(tip)).length;
    let status = matches.length === 1 ? "1 match" : `match ${current + 1} of ${matches.length}`;
    if (hidden) status += `, ${hidden} hidden by the zoom or in collapsed clades`;
    if (!hasGoneToMatch || matches.length > 1) status += `; Enter goes to ${hasGoneToMatch ? "the next" : "it"}`;
    byId("matches").textContent = matches.length ? status : search.value.trim() ? "no match" : "";
  }

  // Scrolls the tree to a node, and then the page as far as it must. A tip's name is to its right.
  function scrollTo(node) {
    const [x, y] = frame.point(node), end = x + (view.isOutline ? 0 : tree.widths[node]) + 4 * ROW;
    const middle = y + SCALE_HEIGHT - holder.scrollTop;
    if (middle < SCALE_HEIGHT + ROW || middle > holder.clientHeight - ROW) holder.scrollTop = y - holder.clientHeight / 2;
    holder.scrollLeft = Math.min(x - 2 * ROW, Math.max(holder.scrollLeft, end - holder.clientWidth));
    const onPage = holder.getBoundingClientRect().top + y + SCALE_HEIGHT - holder.scrollTop;
    window.scrollBy(0, onPage - clamp(onPage, 2 * ROW, document.documentElement.clientHeight - 2 * ROW));
  }

  // Typing changes nothing in the view. The first match is one that can be seen, if there is any.
  function find() {
    const fold = name => name.toLowerCase().replace(/[\s_]+/g, " ").trim(), wanted = fold(search.value);
    matches = wanted ? tree.tips.filter(tip => fold(tree.labels[tip]).includes(wanted)) : [];
    const exact = matches.findIndex(tip => fold(tree.labels[tip]) === wanted);
    current = exact >= 0 ? exact : Math.max(0, matches.findIndex(isShown));
    hasGoneToMatch = false;
    mark();
  }

  function pointAtMatch() {
    const node = standIn(matches[current]);
    if (node === undefined) return remember();
    select(tree.isTip(node) ? parents[node] : node);
    scrollTo(node);
  }

  // Undoes only what hides the match.
  function goToMatch(step) {
    if (!matches.length) return;
    if (hasGoneToMatch) current = (current + step + matches.length) % matches.length;
    hasGoneToMatch = true;
    const tip = matches[current];
    if (!isShown(tip) || view.isOutline) {
      while (!isInside(tip, view.top)) view.top = parents[view.top];
      for (let node = tip; node > 0; node = parents[node]) view.collapsed.delete(node);
      showNames.checked = true;
      draw();
    }
    mark();
    pointAtMatch();
  }

  function zoomTo(node) {
    view.top = node;
    view.collapsed.delete(node);
    showNames.checked = sizes[node] <= NAMED_UP_TO;
    draw();
    holder.scrollTo(0, 0);
  }

  // The clade that was shown stays selected, so that the reader sees where it is.
  function zoomOut() {
    if (view.top === 0) return;
    selected = view.top;
    zoomTo(parents[view.top]);
    scrollTo(selected);
  }

  function toggleCollapse() {
    if (selected === null || selected === view.top) return;
    if (!view.collapsed.delete(selected)) view.collapsed.add(selected);
    draw();
  }

  function moveSelection(key) {
    const forks = frame.shown.filter(node => !tree.isTip(node)).sort((a, b) => frame.places[a] - frame.places[b]);
    const next = selected === null ? view.top : {
      ArrowLeft: parents[selected],
      ArrowRight: tree.children[selected].filter(node => !tree.isTip(node)).sort((a, b) => sizes[b] - sizes[a])[0],
      ArrowUp: forks[forks.indexOf(selected) - 1],
      ArrowDown: forks[forks.indexOf(selected) + 1],
    }[key];
    if (!isShown(next)) return;
    select(next);
    scrollTo(next);
  }

  // The view is kept in the browser's history, for Back. A report that was written anew has other nodes.
  const identity = `${parents.length} ${data.sumOfSquares} ${tree.colourings.length}`;
  function remember() {
    const controls = { search: search.value, names: showNames.checked, column: picker.value };
    try {
      history.replaceState({ identity, top: view.top, collapsed: [...view.collapsed], selected, ...controls }, "");
    } catch {
      // A sandboxed frame has no history, and Safari limits how often it may change.
    }
  }

  function restore(state) {
    view.top = state.top;
    view.collapsed = new Set(state.collapsed);
    selected = state.selected;
    search.value = state.search;
    showNames.checked = state.names;
    picker.value = state.column;
    draw();
    find();
  }

  tree.colourings.forEach(({ heading }, column) => add(picker, "option", { value: column }, heading));
  add(picker, "option", { value: "none" }, "nothing");
  byId("colour-switch").hidden = !tree.colourings.length;
  byId("names-switch").hidden = tree.tips.length <= 40;
  picker.addEventListener("change", draw);
  showNames.addEventListener("change", draw);
  search.addEventListener("input", () => {
    find();
    pointAtMatch();
  });
  search.addEventListener("keydown", event => event.key === "Enter" && goToMatch(event.shiftKey ? -1 : 1));
  holder.addEventListener("keydown", event => {
    const actions = { Enter: () => zoomTo(selected ?? view.top), Backspace: zoomOut, " ": toggleCollapse };
    const action = event.key.startsWith("Arrow") ? () => moveSelection(event.key) : actions[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });
  const showWhole = () => {
    view.collapsed.clear();
    selected = null;
    zoomTo(0);
  };
  const buttons = { zoom: () => zoomTo(selected), up: zoomOut, collapse: toggleCollapse, "whole-tree": showWhole };
  for (const [id, action] of Object.entries(buttons)) {
    byId(id).addEventListener("click", () => {
      action();
      // A button that is now disabled would drop the focus, and the keys with it.
      if (byId(id).disabled) holder.focus({ preventScroll: true });
    });
  }
  byId("save-tree").addEventListener("click", () => saveFigure(savedTree(tree, view, false), "tree"));
  byId("save-outline").addEventListener("click", () => saveFigure(savedTree(tree, view, true), "outline"));

  const unit = data.lengthsBy === "likelihood" ? "substitutions a site" : "the unit of the input";
  const sentence = text => `${text[0].toUpperCase()}${text.slice(1)}.`;
  byId("tree-note").textContent = [
    { years: "The axis is in years, and the pale bars are 95% intervals.", lengths: `The bar is in ${unit}.` }[tree.scale],
    tree.texts.some((text, node) => text && !tree.isTip(node))
      && "A blue label is the support or the name of the fork on its left; in an outline, it is that of the branch under it.",
    tree.added.size && "Red rings mark the taxa that were added.",
    data.isUnrooted && "The tree is unrooted, and is drawn from its midpoint, which need not be an ancestor.",
    ...tree.notes.map(sentence),
    "Click a fork to select its clade. In the tree, the arrow keys move the selection, Enter zooms in, Backspace goes up "
      + "one level, and the space bar collapses.",
  ].filter(Boolean).join(" ");
  const column = tree.colourings.length ? tree.likeliestColouring : "none";
  const start = { top: 0, collapsed: [], selected: null, search: "", names: sizes[0] <= NAMED_UP_TO, column };
  restore(history.state?.identity === identity ? history.state : start);
  return name => {
    search.value = name;
    find();
    search.scrollIntoView();
    goToMatch(0);
  };
}
