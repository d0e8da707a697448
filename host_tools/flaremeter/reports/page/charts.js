// Lays a Plotly chart over each still drawing of chart.html. The data is from drawing.py.
// Times are seconds by the site's clock. Plotly is given them as text with no zone.
"use strict";

const MOST_COLUMNS = 720;
const LEAST_STEPS = 8; // that a zoom shows
const THINNEST_MARK = 1 / 400; // of the width

const asText = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 19);
const asSeconds = (text) => Date.parse((text.length > 10 ? text.replace(" ", "T") : text + "T00:00") + "Z") / 1000;
const colourOf = (element) => getComputedStyle(element).getPropertyValue("--colour").trim();
// Plotly reads some tags in a name.
const escaped = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function lengthInWords(seconds) {
  if (seconds < 3600) return `${seconds / 60} min`;
  return seconds < 86400 ? `${seconds / 3600} h` : `${seconds / 86400} d`;
}

// The lowest and highest reading in each column. A column with no reading is null.
function thinned(trace, firstStep, stopStep, stepsInColumn) {
  const highs = trace.highs ?? trace.lows;
  const columns = [];
  for (let first = firstStep; first < stopStep; first += stepsInColumn) {
    let low = Infinity;
    let high = -Infinity;
    for (let step = first; step < Math.min(first + stepsInColumn, stopStep); step++) {
      if (trace.lows[step] !== null) {
        low = Math.min(low, trace.lows[step]);
        high = Math.max(high, highs[step]);
      }
    }
    columns.push(low === Infinity ? null : { low, high });
  }
  return columns;
}

// For each run of columns that have readings: along the highs, and back along the lows.
function outline(columns, edges, scale) {
  const points = [];
  let back = [];
  [...columns, null].forEach((column, n) => {
    if (column) {
      points.push([edges[n], column.high / scale], [edges[n + 1], column.high / scale]);
      back.push([edges[n], column.low / scale], [edges[n + 1], column.low / scale]);
    } else if (back.length) {
      points.push(...back.reverse(), [null, null]);
      back = [];
    }
  });
  return { x: points.map((point) => point[0]), y: points.map((point) => point[1]) };
}

function readingInWords(column, panel) {
  if (!column) return "no reading";
  const digits = { minimumFractionDigits: panel.digits, maximumFractionDigits: panel.digits };
  const [low, high] = [column.low, column.high].map((whole) =>
    (whole / 10 ** panel.digits).toLocaleString("en", digits),
  );
  return `${low === high ? low : `${low} to ${high}`} ${panel.unit}`;
}

class ZoomingChart {
  // `home` is the span that it shows at first and after a reset; by default, all of it.
  constructor(figure, home) {
    this.figure = figure;
    this.data = JSON.parse(figure.querySelector("script").textContent);
    const { start_s, step_s, step_count } = this.data;
    this.whole = [start_s, start_s + step_s * step_count];
    this.home = home ?? this.whole;
    this.layer = document.createElement("div");
    this.layer.className = "zooming";
    figure.querySelector(".panels").append(this.layer);

    this.show(...this.home);
    this.layer.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) {
        this.show(...this.layer.layout.xaxis.range.map(asSeconds));
      }
    });
    this.layer.on("plotly_doubleclick", () => this.show(...this.home));
    for (const button of figure.querySelectorAll("button")) {
      button.addEventListener("click", () => this.press(button.dataset));
    }
    new ResizeObserver(() => {
      if (this.layer.clientWidth && this.layer.clientWidth !== this.width) this.show(...this.span);
    }).observe(this.layer);
  }

  press({ move = 0, scale = 1, reset }) {
    if (reset !== undefined) return this.show(...this.home);
    const length = this.span[1] - this.span[0];
    const middle = this.span[0] + length * (0.5 + Number(move));
    this.show(middle - (length * scale) / 2, middle + (length * scale) / 2);
  }

  show(from_s, to_s) {
    const { start_s, step_s, step_count } = this.data;
    const count = Math.min(Math.max(Math.round((to_s - from_s) / step_s), LEAST_STEPS), step_count);
    const first = Math.min(Math.max(Math.round((from_s - start_s) / step_s), 0), step_count - count);
    const stepsInColumn = this.columnWidthSeconds(count * step_s) / step_s;
    this.span = [start_s + first * step_s, start_s + (first + count) * step_s];
    this.width = this.layer.clientWidth;

    const config = { displayModeBar: false, doubleClick: false, showTips: false };
    Plotly.react(this.layer, this.traces(first, first + count, stepsInColumn), this.layout(), config);
    this.figure.classList.add("drawn");
    this.figure.querySelector(".zoom span").textContent =
      stepsInColumn * step_s > 60 ? `Lowest and highest in each ${lengthInWords(stepsInColumn * step_s)}` : "Every record";
    this.figure.dispatchEvent(new CustomEvent("zoomed", { detail: this.span }));
  }

  columnWidthSeconds(length_s) {
    const least_s = length_s / MOST_COLUMNS;
    const unit_s = Math.max(86400, this.data.step_s);
    return this.data.column_widths_s.find((width_s) => width_s >= least_s) ?? Math.ceil(least_s / unit_s) * unit_s;
  }

  // Two for each of the chart's own: its outline, and an unseen one that the pointer reads.
  traces(firstStep, stopStep, stepsInColumn) {
    const { start_s, step_s, panels } = this.data;
    const edges = [];
    for (let step = firstStep; step < stopStep + stepsInColumn; step += stepsInColumn) {
      edges.push(asText(start_s + step * step_s));
    }
    const stills = this.figure.querySelectorAll(".panel");
    return panels.flatMap((panel, panelIndex) =>
      panel.traces.flatMap((trace, traceIndex) => {
        const columns = thinned(trace, firstStep, stopStep, stepsInColumn);
        const color = colourOf(stills[panelIndex].querySelectorAll(".stroke")[traceIndex]);
        const scale = 10 ** panel.digits;
        const shared = { yaxis: `y${panelIndex + 1}`, mode: "lines" };
        const drawn = {
          ...shared,
          ...outline(columns, edges, scale),
          line: { color, width: 1.2, simplify: false },
          fill: "toself",
          fillcolor: color + "55",
          hoverinfo: "skip",
        };
        const read = {
          ...shared,
          name: escaped(trace.name),
          x: edges.slice(0, -1),
          y: columns.map((column) => column && column.high / scale),
          text: columns.map((column) => readingInWords(column, panel)),
          line: { color },
          opacity: 0,
          hoverinfo: "x+text+name",
        };
        return [drawn, read];
      }),
    );
  }

  // Each panel takes the place of its still drawing, so the titles between them stay in view.
  layout() {
    const places = [...this.figure.querySelectorAll(".plot")].map((plot) => plot.getBoundingClientRect());
    const whole = this.layer.getBoundingClientRect();
    const bottom = places.at(-1).bottom;
    const heightShare = (y) => (bottom - y) / (bottom - whole.top);
    const axis = { gridcolor: "#e6eaee", zeroline: false, automargin: false };
    const layout = {
      width: whole.width,
      height: whole.height,
      margin: { l: places[0].left - whole.left, r: whole.right - places[0].right, t: 0, b: whole.bottom - bottom },
      font: { family: getComputedStyle(this.figure).fontFamily, size: 12, color: "#5b6773" },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      showlegend: false,
      hovermode: "x unified",
      hoversubplots: "axis",
      hoverlabel: { bgcolor: "#fff", font: { color: "#1f2d3a" }, namelength: -1 },
      // A finger must be able to scroll the page. It zooms with the buttons.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      shapes: [],
      xaxis: {
        ...axis,
        type: "date",
        range: this.span.map(asText),
        anchor: `y${places.length}`,
        tickangle: 0,
        hoverformat: "%Y-%m-%d %H:%M",
        spikemode: "across",
        spikethickness: 1,
        spikedash: "solid",
        spikecolor: "#5b6773",
      },
    };
    const marks = this.marks();
    this.data.panels.forEach((panel, index) => {
      const yref = index ? `y${index + 1}` : "y";
      layout[`yaxis${index ? index + 1 : ""}`] = {
        ...axis,
        domain: [heightShare(places[index].bottom), heightShare(places[index].top)],
        fixedrange: true,
        rangemode: panel.from_zero ? "tozero" : "normal",
        nticks: 4,
        tickformat: ",~f",
        ticklabelstandoff: 5,
      };
      for (const limit of panel.limits) {
        const line = { color: "#b3261e", width: 1, dash: "6px,4px" };
        layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: limit, y1: limit, line });
      }
      layout.shapes.push(...marks.map((mark) => ({ ...mark, yref: `${yref} domain` })));
    });
    return layout;
  }

  // One shape for each kind, with places as shares of the width.
  marks() {
    const [from_s, to_s] = this.span;
    const share = (time_s) => Math.min(Math.max((time_s - from_s) / (to_s - from_s), 0), 1);
    const shapes = [];
    for (const key of this.figure.querySelectorAll("[data-mark]")) {
      const boxes = [];
      for (const [start_s, end_s] of this.data.marks[key.dataset.mark]) {
        if (end_s <= from_s || start_s >= to_s) continue;
        const left = share(start_s);
        const right = Math.max(share(end_s), left + THINNEST_MARK);
        if (boxes.length && left <= boxes.at(-1)[1]) boxes.at(-1)[1] = right;
        else boxes.push([left, right]);
      }
      const path = boxes.map(([left, right]) => `M${left},0V1H${right}V0Z`).join("");
      if (path) {
        shapes.push({ type: "path", path, xref: "paper", layer: "below", fillcolor: colourOf(key), line: { width: 0 } });
      }
    }
    return shapes;
  }
}

// A chart is made only as it comes into view, so a page with many is ready as soon as one with few.
function zoomWhenSeen(onMade = () => {}) {
  const watcher = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) {
        watcher.unobserve(target);
        onMade(new ZoomingChart(target));
      }
    }
  });
  document.querySelectorAll(".chart").forEach((figure) => watcher.observe(figure));
}
