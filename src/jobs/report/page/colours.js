// The column of the metadata that colours the tips, and its legend. Returns a function from a tip to its colour and value.
function colourByMetadata(metadata, tips, redraw) {
  // Okabe and Ito's colours, which most people can tell apart, and then some darker ones.
  const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000", "#882255", "#999933"];
  const OTHER = "#b9c1c7", LOW = [253, 219, 110], HIGH = [59, 15, 112], SHADES = 5;
  const picker = byId("colour-by"), legend = byId("legend"), colours = new Map();
  byId("colour-switch").hidden = !metadata.length;
  if (!metadata.length) return () => null;

  // Gives each of the values a colour, and returns the entries of the legend.
  function scheme(counts) {
    const values = [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a));
    const isOrdered = pattern => values.length > PALETTE.length && values.every(value => pattern.test(value));
    const isNumeric = isOrdered(/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i);
    if (isNumeric || isOrdered(/^\d{4}(-[\dX?]{2}){0,2}$/i)) {
      values.sort(isNumeric ? (a, b) => a - b : undefined);
      const fills = new Map(values.map((value, at) => [value, `rgb(${blend(LOW, HIGH, at / (values.length - 1))})`]));
      const steps = Array.from({ length: SHADES }, (_, at) => values[Math.round(at * (values.length - 1) / (SHADES - 1))]);
      return { fills, entries: steps.map(value => [fills.get(value), value]) };
    }
    const fills = new Map(values.map((value, at) => [value, PALETTE[at] ?? OTHER]));
    const entries = values.slice(0, PALETTE.length).map(value => [fills.get(value), `${value} (${counts.get(value)})`]);
    if (values.length > PALETTE.length) entries.push([OTHER, `${values.length - PALETTE.length} other values`]);
    return { fills, entries };
  }

  function choose() {
    colours.clear();
    legend.replaceChildren();
    const cells = (metadata[picker.value]?.cells ?? []).map(cell => /^(NA|N\/A|\?)$/.test(cell) ? "" : cell);
    const counts = new Map();
    for (const cell of cells) if (cell) counts.set(cell, (counts.get(cell) ?? 0) + 1);
    const { fills, entries } = scheme(counts);
    cells.forEach((value, row) => value && colours.set(tips[row], { fill: fills.get(value), value }));
    for (const [fill, text] of entries) {
      const entry = add(legend, "li");
      add(entry, "i", { style: `background: ${fill}` });
      add(entry, "span", {}, text);
    }
  }

  metadata.forEach(({ heading }, column) => add(picker, "option", { value: column }, heading));
  add(picker, "option", { value: "none" }, "nothing");
  // The first column that sorts the taxa into a few groups is the likeliest to be wanted.
  const isGrouping = ({ cells }) => { const { size } = new Set(cells); return size > 1 && size <= PALETTE.length; };
  picker.value = Math.max(0, metadata.findIndex(isGrouping));
  picker.addEventListener("change", () => {
    choose();
    redraw();
  });
  choose();
  return tip => colours.get(tip);
}
