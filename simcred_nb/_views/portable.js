// Draws regions over a picture of the axes and the series. portable.py writes the data, and every number in it.
(() => {
  const SVG = "http://www.w3.org/2000/svg";
  const ALPHA_AXIS_TOP = 1.02;
  const THINNEST = 1.4; // pixels; a single position must stay visible in a long series
  const CELL = "padding:1px 8px;text-align:right;background:none;border:none";

  function add(parent, tag, style = "", text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.style.cssText = style;
    element.textContent = text;
    return element;
  }

  function draw(parent, tag, attributes) {
    const element = parent.appendChild(document.createElementNS(SVG, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }

  const bytes = (encoded) => Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0));

  function nearestIndex(values, value) {
    const distances = values.map((each) => Math.abs(each - value));
    return distances.indexOf(Math.min(...distances));
  }

  // For each cell across the picture, whether the panel's region at that level holds it.
  function held(data, panel, level) {
    if (panel.runs) {
      const cells = new Uint8Array(data.labels.length);
      const runs = panel.runs[nearestIndex(panel.levels, level)];
      for (let k = 0; k < runs.length; k += 2) cells.fill(1, runs[k], runs[k + 1]);
      return cells;
    }
    panel.depths ??= bytes(panel.depth);
    const rank = nearestIndex(data.allLevels, level);
    return panel.depths.map((depth) => depth > rank);
  }

  function importance(data, panel, cell) {
    if (!panel.runs) return bytes(panel.importance)[cell] / 100;
    return Math.max(0, ...panel.levels.filter((level) => held(data, panel, level)[cell]));
  }

  // The left edge and the width of each unbroken stretch of cells.
  function stretches(data, cells) {
    const found = [];
    for (let first = cells.indexOf(1); first >= 0; ) {
      const gap = cells.indexOf(0, first);
      const end = gap < 0 ? cells.length : gap;
      const width = data.edges[end] - data.edges[first];
      found.push([data.edges[first] - Math.max(THINNEST - width, 0) / 2, Math.max(width, THINNEST)]);
      first = cells.indexOf(1, end);
    }
    return found;
  }

  const heightOf = ([, top, , height], level) => top + height * (1 - level / ALPHA_AXIS_TOP);

  const bands = (data, cells, [, top, , height]) =>
    stretches(data, cells)
      .map(([left, width]) => `M${left} ${top}h${width}v${height}h${-width}z`)
      .join("");

  const lines = (data, panel, box) =>
    (panel.levels ?? data.drawnLevels)
      .flatMap((level) =>
        stretches(data, held(data, panel, level)).map(([left, width]) => `M${left} ${heightOf(box, level)}h${width}`),
      )
      .join("");

  function addSlider(parent, name, texts, start, moved) {
    const label = add(parent, "label", "display:flex;gap:.6em;align-items:center;flex:1 1 300px;max-width:460px");
    add(label, "span", "overflow-wrap:anywhere", name);
    const input = add(label, "input", "flex:1;min-width:80px;min-height:28px");
    const output = add(label, "output", "min-width:5em;font-variant-numeric:tabular-nums");
    Object.assign(input, { type: "range", min: 0, max: texts.length - 1, step: 1, value: start });
    input.setAttribute("aria-label", name);
    input.setAttribute("data-lm-suppress-shortcuts", "true"); // or JupyterLab takes the arrow keys
    input.disabled = texts.length < 2;
    const show = () => input.setAttribute("aria-valuetext", (output.textContent = texts[input.value]));
    input.addEventListener("input", () => (show(), moved()));
    show();
    return input;
  }

  function addLayers(data, svg) {
    const { ink, accent, difference } = data.colours;
    const shade = (fill, opacity) => draw(svg, "path", { class: "simcred-shade", fill, opacity });
    return {
      series: data.series.map(() => shade(accent, 0.25)),
      panels: data.boxes.map(([left, top]) => ({
        title: draw(svg, "text", { x: left, y: top - 8, fill: ink, "font-size": 15, "font-family": "sans-serif" }),
        lines: draw(svg, "path", { stroke: ink, "stroke-width": 2 }),
        shade: shade(accent, 0.25),
        difference: shade(difference, 0.8),
        level: draw(svg, "path", { stroke: accent, "stroke-width": 1.2 }),
      })),
      cursor: draw(svg, "path", { stroke: ink, "stroke-dasharray": "3 3" }),
    };
  }

  function fillTable(table, frame, alphaIndex, alphaText) {
    table.replaceChildren();
    const header = add(table, "tr");
    [`α = ${alphaText}`, ...frame.header.slice(1)].forEach((name) => add(header, "th", CELL, name));
    for (const panel of frame.panels) {
      const row = add(table, "tr", "background:none");
      const cells = panel.numbers.split(";")[alphaIndex].split("|");
      [panel.title, ...cells].forEach((text) => add(row, "td", CELL, text));
    }
  }

  function pointedAt(data, frame, cell) {
    const values = data.values.map(([name, texts]) => `${name}: ${texts[cell]}`);
    const heights = frame.panels.map((panel) => importance(data, panel, cell).toFixed(2));
    return [data.prefix + data.labels[cell], ...values, `importance ${heights.join(", ")}`].join(" · ");
  }

  function bringToLife(figure) {
    const data = JSON.parse(figure.querySelector('[data-simcred="data"]').textContent);
    const [width, height] = data.size;
    const body = add(figure, "div", "width:960px;max-width:100%;line-height:1.5");
    const controls = add(body, "div", "display:flex;flex-wrap:wrap;gap:0 2em");
    const svg = draw(body, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", tabindex: 0 });
    svg.style.cssText = "display:block;width:100%;height:auto;background:white;touch-action:pan-y";
    svg.setAttribute("aria-label", "The series above its credible regions. The arrow keys move along it.");
    svg.setAttribute("data-lm-suppress-shortcuts", "true");
    draw(svg, "image", { href: `data:image/png;base64,${data.background}`, width, height });
    const layers = addLayers(data, svg);
    const pointed = add(body, "div", "min-height:1.5em;overflow-wrap:anywhere", "Point at the picture for its values.");
    pointed.className = "simcred-pointed";
    pointed.setAttribute("aria-live", "polite");
    const table = add(add(body, "div", "overflow-x:auto"), "table", "margin:0;color:inherit;border-collapse:collapse");
    table.className = "simcred-numbers";
    if (data.remark) add(body, "p", "font-style:italic", data.remark);

    const alpha = addSlider(controls, "α", data.alphaTexts, data.alpha, paint);
    const others = data.sliders.map((each) => addSlider(controls, each.name, each.texts, each.start, paint));
    let frame;
    let cell = null;

    function paint() {
      const index = others.reduce((sum, input) => sum * (Number(input.max) + 1) + Number(input.value), 0);
      const isNewFrame = frame !== data.frames[index];
      frame = data.frames[index];
      const level = data.alphas[alpha.value];
      const regions = frame.panels.map((panel) => held(data, panel, level));
      layers.series.forEach((path, k) => path.setAttribute("d", bands(data, regions[0], data.series[k])));
      layers.panels.forEach((layer, k) => {
        const box = data.boxes[k];
        if (isNewFrame) {
          layer.title.textContent = frame.panels[k].title;
          layer.lines.setAttribute("d", lines(data, frame.panels[k], box));
        }
        layer.level.setAttribute("d", `M${box[0]} ${heightOf(box, level)}h${box[2]}`);
        if (regions.length > 1) layer.shade.setAttribute("d", bands(data, regions[k], box));
        if (regions.length === 2) {
          const onlyHere = regions[k].map((isHeld, at) => isHeld > regions[1 - k][at]);
          layer.difference.setAttribute("d", bands(data, onlyHere, box));
        }
      });
      fillTable(table, frame, Number(alpha.value), data.alphaTexts[alpha.value]);
      if (cell !== null) pointAt(cell);
    }

    function pointAt(wanted) {
      cell = Math.min(Math.max(wanted, 0), data.labels.length - 1);
      const top = (data.series[0] ?? data.boxes[0])[1];
      const x = (data.edges[cell] + data.edges[cell + 1]) / 2;
      layers.cursor.setAttribute("d", `M${x} ${top}V${heightOf(data.boxes.at(-1), 0)}`);
      pointed.textContent = pointedAt(data, frame, cell);
    }

    function follow(event) {
      const shown = svg.getBoundingClientRect();
      const x = ((event.clientX - shown.left) * width) / shown.width;
      pointAt(data.edges.findLastIndex((edge) => edge <= x));
    }

    svg.addEventListener("pointermove", follow);
    svg.addEventListener("pointerdown", follow);
    svg.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1, PageDown: -20, PageUp: 20 }[event.key];
      if (!step) return;
      event.preventDefault();
      event.stopPropagation(); // a documentation theme may turn the page
      pointAt((cell ?? -1) + step);
    });
    paint();
    figure.querySelector(".simcred-fallback").style.display = "none";
  }

  for (const figure of document.querySelectorAll(".simcred-figure:not([data-alive])")) {
    figure.dataset.alive = "true";
    bringToLife(figure);
  }
})();
