// Plots, drawn by ECharts when they come into view.

import { COLOURS, colourOf, download, html, iconButton } from "../shared/dom.js";
import { exportName } from "../shared/state.js";

const DASHES = ["solid", [7, 5], [2, 4], [10, 4, 2, 4]];
const SYMBOLS = ["circle", "emptyRect", "emptyTriangle", "emptyDiamond"];
const [INK, FAINT] = ["#5b6879", "#e8ecf2"];

let library;

const short = (value, digits = 6) => {
  const size = Math.abs(value);
  const rounded = +value.toPrecision(digits);
  return size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("e+", "e") : String(rounded);
};

const hasBand = ({ low, high }) =>
  low?.some((end, n) => end != null && high?.[n] != null && high[n] - end > 1e-4 * Math.abs(end));

/** The intervals of a series: a band around a line, or a whisker on each bar. */
function intervals(series, number, bars) {
  const points = series.x
    .map((x, n) => [bars ? n : x, series.low[n], series.high[n]])
    .filter((point) => !point.includes(null));
  const renderItem = ({ dataIndex }, api) => {
    const side = (end) => points.map((point) => api.coord([point[0], point[end]]));
    if (dataIndex) return null;
    if (!bars)
      return {
        type: "polygon",
        shape: { points: [...side(1), ...side(2).reverse()] },
        style: { fill: colourOf(number), opacity: 0.18 },
      };
    const highs = side(2);
    const children = side(1).map(([x1, y1], n) => ({
      type: "line",
      shape: { x1, y1, x2: x1, y2: highs[n][1] },
      style: { stroke: "#1b2533", lineWidth: 1.5 },
    }));
    return { type: "group", children };
  };
  return {
    type: "custom",
    name: series.label,
    renderItem,
    data: points,
    encode: { x: 0, y: [1, 2] },
    silent: true,
    clip: true,
    tooltip: { show: false },
    z: 3,
    color: colourOf(number),
  };
}

function options(panel) {
  const bars = panel.kind === "bar" || panel.kind === "pie";
  const named = bars || typeof panel.series[0]?.x[0] === "string";
  const several = panel.series.length > 1;
  const logX = panel.x_label === "events";
  const drawn = panel.series.map((series, number) => ({
    type: bars ? "bar" : "line",
    name: series.label || panel.y_label,
    data: series.y.map((y, n) => (named ? y : [series.x[n], y])),
    color: colourOf(number),
    barMaxWidth: 34,
    itemStyle: { borderRadius: [2, 2, 0, 0] },
    // Curves of several methods often coincide, and must still be told apart.
    lineStyle: { width: panel.kind === "points" ? 0 : 2, type: DASHES[number % DASHES.length] },
    symbol: SYMBOLS[number % SYMBOLS.length],
    symbolSize: panel.kind === "points" && series.y.length <= 60 ? 8 : 5,
    showSymbol: series.y.length <= 30 || panel.kind === "points",
    step: panel.kind === "step" && (!number || panel.y_label !== "density") && "end",
  }));
  const bands = panel.series.flatMap((series, number) =>
    hasBand(series) && !(bars && several) ? [intervals(series, number, bars)] : [],
  );
  const axis = {
    axisLine: { lineStyle: { color: "#b8c2cf" } },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: FAINT } },
    nameTextStyle: { color: INK },
  };
  const numbers = { color: INK, fontSize: 11, hideOverlap: true, formatter: (value) => short(value, 5) };
  return {
    animation: false,
    color: COLOURS,
    textStyle: { fontFamily: "Roboto, Arial, sans-serif" },
    title: {
      text: panel.title,
      left: 4,
      top: 6,
      textStyle: { fontSize: 13, fontWeight: 500, color: "#1b2533" },
    },
    legend: {
      show: several,
      type: "scroll",
      top: 27,
      left: 4,
      right: 8,
      itemHeight: 8,
      itemWidth: 20,
      pageIconSize: 9,
      textStyle: { color: INK, fontSize: 11 },
      data: drawn.map((each) => each.name),
    },
    grid: { left: 10, right: 18, top: several ? 58 : 42, bottom: panel.x_label ? 22 : 8, containLabel: true },
    // As rich text, a tooltip is drawn and never parsed as HTML.
    tooltip: {
      trigger: "axis",
      renderMode: "richText",
      confine: true,
      textStyle: { fontSize: 12 },
      valueFormatter: (value) => (value == null ? "-" : short(value)),
    },
    xAxis: {
      ...axis,
      type: named ? "category" : logX ? "log" : "value",
      name: panel.x_label,
      nameLocation: "middle",
      nameGap: 22,
      splitLine: { show: false },
      ...(named ? { data: panel.series[0].x.map(String) } : { min: "dataMin", max: "dataMax" }),
      axisLabel: named
        ? {
            color: INK,
            fontSize: 11,
            ...(panel.x_label || panel.series[0].x.length > 12
              ? {}
              : { interval: 0, rotate: panel.series[0].x.length > 5 ? 30 : 0 }),
          }
        : { ...numbers, formatter: (value) => short(value, logX ? 2 : 5) },
    },
    yAxis: {
      ...axis,
      type: panel.log_y ? "log" : "value",
      scale: logX,
      splitNumber: 4,
      axisLabel: {
        ...numbers,
        formatter: (value) =>
          short(value, 5) + (["%", "ms"].includes(panel.y_label) ? ` ${panel.y_label}` : ""),
      },
    },
    series: [...drawn, ...bands],
  };
}

const cards = new Map();

async function paint(element) {
  library ??= import("../lib/echarts/index.js");
  const { echarts } = await library;
  const card = cards.get(element);
  if (!card?.visible || !element.clientWidth) return;
  card.chart ??= echarts.init(element.firstChild, null, { renderer: "svg" });
  card.chart.resize();
  if (card.painted !== card.panel) card.chart.setOption(options((card.painted = card.panel)), true);
}

const sight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (cards.has(target)) cards.get(target).visible = isIntersecting;
    paint(target);
  }
});
const sizes = new ResizeObserver((entries) => entries.forEach(({ target }) => paint(target)));

function save(element) {
  const { chart, panel } = cards.get(element);
  const name = exportName(`-${panel.title.replace(/[^\p{L}\p{N}]+/gu, "-")}.svg`);
  download(name, new XMLSerializer().serializeToString(chart.getDom().querySelector("svg")), "image/svg+xml");
}

/** Show these panels in a container. Plots that are there already are drawn anew in place. */
export function showPlots(container, panels) {
  for (const element of [...container.children].slice(panels.length)) {
    cards.get(element).chart?.dispose();
    cards.delete(element);
    sight.unobserve(element);
    sizes.unobserve(element);
    element.remove();
  }
  panels.forEach((panel, number) => {
    let element = container.children[number];
    if (!element) {
      element = html(
        "figure",
        {},
        html("div", { role: "img" }),
        iconButton("file_download", "Export the plot as SVG", () => save(element)),
      );
      cards.set(element, {});
      container.append(element);
      sight.observe(element);
      sizes.observe(element);
    }
    element.setAttribute("aria-label", panel.title);
    cards.get(element).panel = panel;
    paint(element);
  });
}
