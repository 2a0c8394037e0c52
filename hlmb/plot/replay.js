// Plays the run that _replay.py put into the page. Plotly has the axes, zooming, hovering, the tracks' heads
// and the maps. Detections and trails go on a canvas behind it: they are too many for plotly's SVG, and its
// WebGL traces need a graphics card.
"use strict";

const MARGIN = { l: 64, r: 16, t: 12, b: 46, autoexpand: false };
const MOST_NAMED = 40;
const FEW_DETECTIONS = 10_000;
const [LIGHTEST, DARKEST, UNSHADED] = [215, 64, 175];
const USUAL_PLAY_SECONDS = 40;
// The buttons are listed, since plotly's own choice has one that uploads the chart.
const CONFIG = {
  responsive: true,
  scrollZoom: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["pan2d", "zoom2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

const element = (selector) => document.querySelector(selector);
const append = (parent, tag) => parent.appendChild(document.createElement(tag));
const clip = (value, low, high) => Math.min(high, Math.max(low, value));

// The run

function decoded(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Float64Array(bytes.buffer);
}

const run = JSON.parse(element("#run").textContent, (_, value) =>
  typeof value?.float64 === "string" ? decoded(value.float64) : value,
);
const { scans, rows } = run; // A track's rows follow one another, in order of time.
const lastScan = scans.time.length - 1;
const duration = scans.time[lastScan] - scans.time[0] || 0;
const period = duration / lastScan || 1;
const colourOf = (row) => run.colours[rows.colour[row]];
const greys = run.power?.levels.map((level) => {
  const [low, high] = run.power.range;
  return Math.round(LIGHTEST + (DARKEST - LIGHTEST) * clip((level - low) / (high - low), 0, 1));
});

// Text. Plotly reads tags in its strings, so the log's text goes through `plain`, or into textContent.

const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const timeDecimals = clip(Math.ceil(1 - Math.log10(period)), 0, 6);
const timeText = (scan) => `${run.timeName}: ${scans.time[scan].toFixed(timeDecimals)}`;

function hoverText(row) {
  const lines = [`<b>track ${rows.label[row]}</b>${rows.coasting[row] ? ", coasting" : ""}`];
  const [speed, snr] = [rows.speed[row], rows.snr[row]];
  if (isFinite(speed)) lines.push(`speed ${Number(speed.toPrecision(3))}${run.speedUnit}`);
  if (isFinite(snr)) lines.push(`SNR ${snr.toFixed(1)} dB${plain(run.whoseSnr)}`);
  return [...lines, timeText(rows.scan[row])].join("<br>");
}

// Panels

function addPanel(parent, title) {
  if (title) append(parent, "h2").textContent = title;
  return Object.assign(append(parent, "div"), { className: "panel" });
}

function axis(name, more) {
  const frame = { zeroline: false, showline: true, mirror: true, linecolor: "#999", gridcolor: "#0001" };
  return { title: { text: plain(name), standoff: 6 }, exponentformat: "none", ...frame, ...more };
}

function extent(...columns) {
  const low = Math.min(...columns.map((column) => column.reduce((a, b) => Math.min(a, b), Infinity)));
  const high = Math.max(...columns.map((column) => column.reduce((a, b) => Math.max(a, b), -Infinity)));
  const spare = 0.03 * (high - low) || 1;
  return low <= high ? [low - spare, high + spare] : [0, 1];
}

function drawMap(map, panel) {
  const [low, high] = map.limits;
  const scaled = (value) => (map.logarithmic ? Math.log10(Math.max(value, low)) : value);
  const layout = { margin: { ...MARGIN, autoexpand: true }, font: { size: 10 } };
  let trace;
  if (map.y) {
    const width = map.x.length;
    const lines = Array.from(map.y, (_, at) => [...map.values.subarray(at * width, (at + 1) * width)]);
    const powersOfTen = map.logarithmic ? { dtick: 1, tickprefix: "1e" } : {};
    const title = { text: map.label, side: "right", font: { size: 10 } };
    trace = {
      type: "heatmap",
      x: map.x,
      y: map.y,
      z: lines.map((line) => line.map(scaled)),
      zmin: scaled(low),
      zmax: scaled(high),
      colorscale: "Viridis",
      colorbar: { title, thickness: 10, ...powersOfTen },
      customdata: lines,
      hoverongaps: false,
      hovertemplate: "%{customdata:.3g}<extra></extra>",
    };
    layout.yaxis = axis(map.names[1], { constrain: "domain", scaleanchor: map.toScale && "x" });
  } else {
    const steps = [...map.values, map.values.at(-1)].map((value) => Math.max(value, low));
    trace = { x: map.x, y: steps, mode: "lines", line: { shape: "hv", color: "#333" }, hoverinfo: "y" };
    layout.yaxis = axis(map.label, { type: map.logarithmic ? "log" : "linear", exponentformat: "e" });
  }
  layout.xaxis = axis(map.names[0], { constrain: "domain" });
  // The wheel is left to scroll the column of maps.
  const config = { ...CONFIG, scrollZoom: false, displayModeBar: false };
  return Plotly.newPlot(append(panel, "div"), [trace], layout, config);
}

// The tracks and detections of the scans from `first` to `last`, on one pair of axes.
class View {
  first = 0;
  last = lastScan;

  constructor(data, panel) {
    this.data = data;
    panel.classList.add("view");
    this.canvas = append(panel, "canvas");
    this.chart = append(panel, "div");
  }

  async create() {
    const { names, againstTime, downwards, rows, detections } = this.data;
    const x = extent(rows.x, detections.x, againstTime ? scans.time : []);
    const y = extent(rows.y, detections.y);
    const layout = {
      margin: MARGIN,
      xaxis: axis(names[0], { range: x }),
      yaxis: axis(names[1], { range: downwards ? y.reverse() : y, scaleanchor: !againstTime && "x" }),
      dragmode: "pan",
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", bordercolor: "#555", font: { color: "#222" } },
      modebar: { bgcolor: "#fffc", color: "#888", activecolor: "#222" },
      showlegend: false,
      paper_bgcolor: "#0000",
      plot_bgcolor: "#0000",
    };
    const empty = () => ({ x: [], y: [], hoverinfo: "text" });
    const marker = { size: 6, line: { width: 1.6 } };
    const heads = { ...empty(), mode: "markers+text", textposition: "top right", marker };
    const trails = { ...empty(), mode: "none" }; // only to be hovered over
    await Plotly.newPlot(this.chart, [heads, trails], layout, CONFIG);
    this.chart.on("plotly_relayouting", (moved) => this.paint(moved));
    this.chart.on("plotly_relayout", () => this.draw());
  }

  // The ends of an axis, which the layout learns only when a drag is over.
  range(name, moved = {}) {
    return this.chart.layout[name].range.map((end, at) => moved[`${name}.range[${at}]`] ?? end);
  }

  rowsFrom(first) {
    return [...rows.scan.keys()].filter((row) => first <= rows.scan[row] && rows.scan[row] <= this.last);
  }

  show(first, last) {
    const [[left, right], now] = [this.range("xaxis"), scans.time[last]];
    const leavesAxis = this.data.againstTime && last !== this.last && (now < left || now > right);
    [this.first, this.last] = [this.data.againstTime ? 0 : first, last];
    if (!leavesAxis) return this.draw();
    const width = right - left;
    Plotly.relayout(this.chart, { "xaxis.range": [now - 0.3 * width, now + 0.7 * width] });
  }

  draw() {
    const { x, y } = this.data.rows;
    const heads = this.rowsFrom(this.last);
    const within = (value, [one, other]) => (value - one) * (value - other) <= 0;
    const [across, up] = [this.range("xaxis"), this.range("yaxis")];
    const inView = heads.filter((row) => within(x[row], across) && within(y[row], up));
    Plotly.restyle(this.chart, {
      ...this.hoverable(heads, []),
      text: [heads.map((row) => (inView.length <= MOST_NAMED ? String(rows.label[row]) : ""))],
      "textfont.color": [heads.map(colourOf)],
      "marker.line.color": [heads.map(colourOf)],
      "marker.color": [heads.map((row) => (rows.coasting[row] ? "white" : colourOf(row)))],
    });
    this.paint();
    this.offerTrails(heads);
  }

  // The trails are slow to hand over, so plotly gets them only once the picture stands still.
  offerTrails(heads) {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => {
      if (isBusy()) return this.offerTrails(heads);
      // What lies under a track's head is left out, or a slow track would show a past scan when hovered over.
      const { x, y } = this.data.rows;
      const headOf = new Map(heads.map((row) => [rows.label[row], row]));
      const [wide, high] = ["xaxis", "yaxis"].map((name) => this.range(name)).map(([from, to]) => to - from);
      const isUnder = (row, head) => Math.hypot((x[row] - x[head]) / wide, (y[row] - y[head]) / high) < 0.01;
      const trails = this.rowsFrom(this.first).filter((row) => !isUnder(row, headOf.get(rows.label[row])));
      Plotly.restyle(this.chart, this.hoverable(trails), [1]);
    }, 400);
  }

  hoverable(...traces) {
    const column = (value) => traces.map((trace) => trace.map(value));
    const { x, y } = this.data.rows;
    return { x: column((row) => x[row]), y: column((row) => y[row]), hovertext: column(hoverText) };
  }

  paint(moved) {
    const { canvas } = this;
    const box = canvas.parentElement;
    const size = [box.clientWidth - MARGIN.l - MARGIN.r, box.clientHeight - MARGIN.t - MARGIN.b];
    canvas.style.cssText = `inset: ${MARGIN.t}px ${MARGIN.l}px; width: ${size[0]}px; height: ${size[1]}px`;
    [canvas.width, canvas.height] = size.map((length) => Math.max(1, length * devicePixelRatio));
    const [[left, right], [bottom, top]] = [this.range("xaxis", moved), this.range("yaxis", moved)];
    const { width, height } = canvas;
    const across = (x) => ((x - left) / (right - left)) * width;
    const down = (y) => ((top - y) / (top - bottom)) * height;
    const pen = canvas.getContext("2d");
    pen.putImageData(this.detectionImage(across, down), 0, 0);
    this.paintTrails(pen, across, down);
    if (this.data.againstTime) pen.fillRect(across(scans.time[this.last]), 0, devicePixelRatio, height);
  }

  // The strongest detection in a pixel shows, and those of the present scan are larger.
  detectionImage(across, down) {
    const { width, height } = this.canvas;
    const image = new ImageData(width, height);
    const { x, y } = this.data.detections;
    const upTo = (scan) => scans.detections[scan] ?? 0;
    const [start, present, end] = [this.first - 1, this.last - 1, this.last].map(upTo);
    const [pixels, small] = [image.data, Math.ceil((x.length < FEW_DETECTIONS ? 3 : 2) * devicePixelRatio)];
    for (let at = start; at < end; at++) {
      const size = at < present ? small : 2 * small;
      const left = Math.round(across(x[at]) - size / 2);
      const top = Math.round(down(y[at]) - size / 2);
      const grey = greys?.[at] ?? UNSHADED;
      for (let line = Math.max(0, top); line < Math.min(height, top + size); line++) {
        for (let column = Math.max(0, left); column < Math.min(width, left + size); column++) {
          const red = 4 * (line * width + column);
          if (pixels[red + 3] && pixels[red] <= grey) continue;
          pixels[red] = pixels[red + 1] = pixels[red + 2] = grey;
          pixels[red + 3] = 255;
        }
      }
    }
    return image;
  }

  paintTrails(pen, across, down) {
    const { x, y } = this.data.rows;
    const paths = run.colours.map(() => [new Path2D(), new Path2D()]);
    let drawing = null;
    for (const row of this.rowsFrom(this.first)) {
      const continues = rows.label[row - 1] === rows.label[row] && rows.scan[row - 1] >= this.first;
      const path = continues ? paths[rows.colour[row]][rows.coasted[row]] : null;
      if (path !== drawing) path?.moveTo(across(x[row - 1]), down(y[row - 1]));
      path?.lineTo(across(x[row]), down(y[row]));
      drawing = path;
    }
    Object.assign(pen, { lineWidth: 1.5 * devicePixelRatio, lineJoin: "bevel" });
    paths.forEach(([solid, dotted], colour) => {
      pen.strokeStyle = run.colours[colour];
      pen.setLineDash([]);
      pen.stroke(solid);
      pen.setLineDash([2 * devicePixelRatio, 3 * devicePixelRatio]);
      pen.stroke(dotted);
    });
  }
}

// Controls

const [play, slider, rate, trail] = ["#play", "#slider", "#rate", "#trail"].map(element);
const views = [];
let frame = null; // the request for the next frame, while the run plays
let busyUntil = 0; // drawing would undo a drag or a zoom that is under way
const isBusy = () => performance.now() < busyUntil;

// Offers 1, 3, 10, 30 and so on between the bounds, and picks the nearest to what is wanted.
function offer(select, least, most, wanted, unit) {
  const values = [];
  for (let power = Math.floor(Math.log10(least)); 10 ** power <= most; power++) {
    values.push(Number(`1e${power}`), Number(`3e${power}`));
  }
  const offered = values.filter((value) => least <= value && value <= most);
  select.prepend(...offered.map((value) => new Option(value + unit, value)));
  const distance = (value) => Math.abs(Math.log(value / wanted));
  if (wanted && offered.length) select.value = offered.sort((a, b) => distance(a) - distance(b))[0];
}

function show(last = slider.valueAsNumber) {
  slider.value = last;
  const first = scans.time.findIndex((time) => time >= scans.time[last] - Number(trail.value));
  for (const view of views) view.show(first, last);
  const [tracks, coasting] = [scans.tracks[last], scans.coasting[last]];
  const counts = `${tracks} track${tracks === 1 ? "" : "s"}${coasting ? `, ${coasting} coasting` : ""}`;
  element("#status").textContent = lastScan < 0 ? "The run has no scans." : `${timeText(last)} · ${counts}`;
}

// The run's `clock` follows the wall's, so a slow machine skips scans and does not fall behind.
function playFrom(clock, before = performance.now()) {
  play.textContent = "Pause";
  frame = requestAnimationFrame((now) => {
    if (isBusy()) return playFrom(clock, now);
    let scan = slider.valueAsNumber;
    const speed = Number(rate.value);
    // A long pause in the log takes a second.
    const earliest = scans.time[scan + 1] - Math.max(speed, 2 * period);
    const later = Math.max(clock, earliest) + speed * clip((now - before) / 1000, 0, 1);
    while (scans.time[scan + 1] <= later) scan++;
    if (scan !== slider.valueAsNumber) show(scan);
    scan === lastScan ? pause() : playFrom(later, now);
  });
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  play.textContent = "Play";
}

function connectControls() {
  play.disabled = slider.disabled = lastScan < 1;
  slider.max = Math.max(0, lastScan);
  offer(rate, Math.min(1, period), Math.max(1, duration / 3), duration / USUAL_PLAY_SECONDS || 1, "×");
  // An echosounder's targets all cross one small beam, where long trails would hide one another.
  offer(trail, 2 * period, duration, run.views.length > 1 ? 30 * period : null, " s");
  trail.parentElement.hidden = run.views.every((view) => view.againstTime);

  play.addEventListener("click", () => {
    if (frame !== null) return pause();
    if (slider.valueAsNumber === lastScan) show(0);
    playFrom(scans.time[slider.valueAsNumber]);
  });
  slider.addEventListener("input", () => {
    pause();
    show();
  });
  trail.addEventListener("change", () => show());
  const busyFor = (milliseconds) => () => (busyUntil = performance.now() + milliseconds);
  element("main").addEventListener("pointerdown", busyFor(Infinity), true);
  element("main").addEventListener("wheel", busyFor(300), { capture: true, passive: true });
  for (const end of ["pointerup", "pointercancel", "contextmenu"]) addEventListener(end, busyFor(100), true);
}

function writeHeader() {
  document.title = element("h1").textContent = run.title;
  element("#note").hidden = !run.notes.length;
  element("#note").textContent = `This run is large, so the page shows only ${run.notes.join("; ")}.`;
  if (!run.power) return;
  const [low, , high] = element("#power").children;
  [low.textContent, high.textContent] = run.power.range.map(Math.round);
  element("#power").hidden = false;
}

async function start() {
  writeHeader();
  connectControls();
  // Every panel takes its place before plotly measures any.
  const [large, ...small] = run.views;
  views.push(new View(large, addPanel(element("main"))));
  views.push(...small.map((data) => new View(data, addPanel(element("aside"), "From above"))));
  const panels = run.maps.map((map) => addPanel(element("aside"), map.title));
  for (const view of views) await view.create();
  for (const [at, map] of run.maps.entries()) await drawMap(map, panels[at]);
  show(Math.max(0, lastScan));
}

start();
