// The plots, as plotly figures. A `line` is an entry of the view with its `name` and `colour`.
import { axisName, entryName, level, placeText, variableLabel, words } from "./format.js";
import { endsOf, isLog, isSameDesign } from "./space.js";

const INK = "#1c2633";
const MUTED = "#5b6878";
const GRID = "#e9edf2";
const RULE = "#c9d1db";
const GOOD = "#17804a";
const BAD = "#cf2e3c";
const NOISE = "#a86400";
const ESTIMATE = "#6a4fc4";
const CHOSEN = "#ff5a4f";
const SYMBOLS = { sample: "circle", repeat: "diamond-open", outlier: "x" };
const SMITH_CIRCLES = [0.2, 0.5, 1, 2, 5];
// The estimate falls to 0 at a sample. Drawn further down than this, it would flatten the part that matters.
const DEEPEST_DIP = 1e-4;
// Room beside the band, as a share of it, for the markers at its ends.
const BAND_MARGIN = 0.012;
// A map spans at most this many decibels, or one deep notch would take all its colours.
const MAP_DEPTH = 60;

// A larger step between two points is the phase wrapping round. A notch steps by 180°.
const WRAP_DEGREES = 270;

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "autosize",
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  toImageButtonOptions: { filename: "nextfreq", scale: 2 },
};

/** plotly reads tags in its labels. */
function asText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8 },
    gridcolor: GRID,
    linecolor: RULE,
    showline: true,
    mirror: true,
    zeroline: false,
    ticklabelstandoff: 3,
    exponentformat: "power",
    ...more,
  };
}

function draw(element, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(element).fontFamily, size: 11, color: MUTED },
    margin: { l: 58, r: 12, t: 24, b: 42 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", font: { color: INK } },
    modebar: { bgcolor: "#fff", color: RULE, activecolor: MUTED },
    // On a touch screen, dragging must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: "kept",
  };
  return Plotly.react(element, traces, { ...shared, ...layout }, CONFIG);
}

function markers(samples, colour) {
  const size = samples.length > 300 ? 3.5 : samples.length > 80 ? 5 : 6.5;
  const plain = samples.every(({ mark }) => mark === "sample");
  const byMark = (sample, repeat, outlier) => (plain ? sample : samples.map(({ mark }) => ({ sample, repeat, outlier })[mark]));
  return {
    mode: "markers",
    cliponaxis: false,
    customdata: samples.map(({ number }) => number),
    marker: {
      symbol: byMark(SYMBOLS.sample, SYMBOLS.repeat, SYMBOLS.outlier),
      size: byMark(size, 9, 11),
      color: byMark(colour, INK, BAD),
      opacity: 1,
      line: { color: "#fff", width: byMark(size > 4 ? 0.8 : 0, 1, 0.8) },
    },
  };
}

function sampleLabels({ samples, session }) {
  return samples.map(({ number, reason, worker, mark, ...place }) => {
    const facts = [words(reason), mark === "outlier" && "left out as an outlier", worker].filter(Boolean);
    return `Sample ${number} at ${asText(placeText(place, session, 9))}<br>${asText(facts.join(" · "))}`;
  });
}

/** With only the samples of the design that the lines show. */
function ownSamples(view, lines) {
  if (!view.design) return [view, lines];
  const isOwn = view.samples.map(({ design }) => isSameDesign(view.session.variables, design, view.design));
  const own = (list) => list.filter((_, index) => isOwn[index]);
  const ownTrace = (trace) => Object.fromEntries(Object.entries(trace).map(([name, list]) => [name, own(list)]));
  return [{ ...view, samples: own(view.samples) }, lines.map((line) => ({ ...line, samples: ownTrace(line.samples) }))];
}

function stroke(colour) {
  return { mode: "lines", line: { color: colour, width: 1.6, simplify: false } };
}

/** The tolerance and the noise, as lines across the panel whose axes end in `panel`. */
function levels(session, panel = "") {
  const named = [["tolerance", session.tol, GOOD, "start", "bottom"], ["noise", session.noise_estimate, NOISE, "end", "top"]];
  return named.filter(([, value]) => value > 0).map(([name, value, color, textposition, yanchor]) => ({
    type: "line",
    xref: `x${panel} domain`,
    yref: `y${panel}`,
    x0: 0,
    x1: 1,
    y0: value,
    y1: value,
    line: { color, width: 1.3, dash: "dash" },
    label: { text: ` ${name} ${level(value)} `, textposition, yanchor, font: { color, size: 11 } },
  }));
}

/** An unseen trace that makes the axes reach these ends. plotly's own options for that fail on log axes. */
function reaching(x, y) {
  return { x, y, mode: "lines", opacity: 0, hoverinfo: "skip" };
}

/** The errors, raised to `floor`, and a log axis for them whose `ends` also hold the tolerance. */
function errorScale({ errors }, session, floor) {
  const y = errors.map((error) => (error === null ? null : Math.max(error, floor)));
  const held = [...y, session.tol, session.noise_estimate].filter((value) => value > 0).map(Math.log10);
  const [low, high] = [Math.min(...held), Math.max(...held)];
  const room = Math.max(high - low, 2) / 10;
  const ends = [10 ** (low - room), 10 ** (high + room)];
  const dtick = Math.ceil((high - low + 3 * room) / 5);
  return { y, text: errors.map(level), ends, scale: { type: "log", dtick, exponentformat: "e", minexponent: 0 } };
}

function unwrapped(phases) {
  let [turns, last] = [0, null];
  return phases.map((phase) => {
    if (phase === null) return null;
    if (last !== null) turns -= Math.round((phase - last) / 360);
    last = phase;
    return phase + 360 * turns;
  });
}

/** A line of phases, with a gap wherever it wraps round. */
function brokenAtWraps({ frequencies, phase_deg }) {
  const line = { x: [], y: [] };
  phase_deg.forEach((phase, index) => {
    for (const y of Math.abs(phase - phase_deg[index - 1]) > WRAP_DEGREES ? [null, phase] : [phase]) {
      line.x.push(frequencies[index]);
      line.y.push(y);
    }
  });
  return line;
}

/** The line of an entry's phase and the phases of its samples, each on the turn of the line beside it. */
function phases({ model, samples }, unwrap) {
  if (!unwrap || !model.frequencies.length) return [brokenAtWraps(model), samples.phase_deg];
  const curve = unwrapped(model.phase_deg);
  const onCurve = samples.phase_deg.map((phase, index) => {
    const beside = curve.at(model.frequencies.findIndex((frequency) => frequency >= samples.frequencies[index]));
    return phase + 360 * Math.round((beside - phase) / 360);
  });
  return [{ x: model.frequencies, y: curve }, onCurve];
}

function responseTraces(view, lines, { decibels, unwrap, delay }) {
  const labels = sampleLabels(view);
  const scaled = (values) => (decibels ? values.map((value) => (value ? 20 * Math.log10(value) : null)) : values);
  return lines.flatMap((line) => {
    const panels = [
      ["", [{ x: line.model.frequencies, y: scaled(line.model.magnitude) }, scaled(line.samples.magnitude)], decibels ? "%{y:.3f} dB" : "%{y:.5g}"],
      delay ? ["2", [{ x: line.model.frequencies, y: line.group_delay ?? [] }, []], "%{y:.5~s}s"] : ["2", phases(line, unwrap), "%{y:.2f}°"],
    ];
    return panels.flatMap(([panel, [curve, points], value]) => {
      const shared = { xaxis: `x${panel}`, yaxis: `y${panel}`, name: line.name };
      const onLine = `${line.name} ${value}<br>%{x:.9~g} ${view.session.unit}<extra></extra>`;
      const onMarker = `${line.name} ${value}<br>%{text}<extra></extra>`;
      return [
        { ...shared, ...stroke(line.colour), ...curve, hovertemplate: onLine },
        { ...shared, ...markers(view.samples, line.colour), x: line.samples.frequencies, y: points, text: labels, hovertemplate: onMarker },
      ];
    });
  });
}

/** A finding is a line through all panels, with its name at the top. */
function findingMarks({ session, design: shown }) {
  const own = session.findings.filter(({ design }) => !design || isSameDesign(session.variables, design, shown));
  const placed = own.filter(({ frequency }) => frequency > 0 || (frequency === 0 && session.band.spacing !== "log"));
  const shapes = placed.map(({ frequency }) => (
    { type: "line", yref: "paper", x0: frequency, x1: frequency, y0: 0, y1: 1, layer: "below", line: { color: BAD, width: 1, dash: "dot" } }
  ));
  const annotations = placed.map(({ frequency, kind, message }) => ({
    x: session.band.spacing === "log" ? Math.log10(frequency) : frequency,
    y: 1,
    yref: "paper",
    yanchor: "bottom",
    showarrow: false,
    text: placed.length > 5 ? "▾" : asText(words(kind)),
    hovertext: message.match(/.{1,60}(\s|$)/g)?.map(asText).join("<br>"),
    font: { color: BAD },
  }));
  return { shapes, annotations };
}

function frequencyAxis({ band: { min, max, spacing }, unit }, title, more) {
  const margin = (max - min) * BAND_MARGIN;
  return axis(title, {
    type: spacing,
    ...(spacing !== "log" && { autorangeoptions: { minallowed: min - margin, maxallowed: max + margin } }),
    exponentformat: unit === "Hz" ? "SI" : "power",
    ...(spacing === "log" && max >= 300 * min && { minorloglabels: "none" }),
    ...more,
  });
}

/** Magnitude, phase, estimated error and order of sampling, over one frequency axis. */
export function drawSweep(element, view, lines, scales) {
  const { session, samples, estimate } = view;
  const { min, max } = session.band;
  const labels = sampleLabels(view);
  const { y, text, ends, scale } = errorScale(estimate, session, DEEPEST_DIP * Math.min(session.tol, session.error_estimate || Infinity));
  const traces = [
    ...responseTraces(...ownSamples(view, lines), scales),
    { ...reaching([min, max], ends), xaxis: "x3", yaxis: "y3" },
    { ...stroke(ESTIMATE), name: "estimate", xaxis: "x3", yaxis: "y3", x: estimate.at, y, text, hovertemplate: `%{text} at %{x:.9~g} ${session.unit}<extra></extra>` },
    { ...markers(samples, MUTED), name: "order", xaxis: "x4", yaxis: "y4", x: samples.map(({ frequency }) => frequency), y: samples.map(({ number }) => number), text: labels, hovertemplate: "%{text}<extra></extra>" },
  ];
  const shared = (anchor, title) => frequencyAxis(session, title, { anchor, ...(anchor !== "y" && { matches: "x" }) });
  const wrapped = { tickvals: [-180, -90, 0, 90, 180], autorangeoptions: { minallowed: -210, maxallowed: 210 } };
  const findings = findingMarks(view);
  return draw(element, traces, {
    xaxis: shared("y", ""),
    xaxis2: shared("y2", ""),
    xaxis3: shared("y3", ""),
    xaxis4: shared("y4", `${axisName(session.unit)} (${session.unit})`),
    yaxis: axis(scales.decibels ? "Magnitude (dB)" : "Magnitude", { domain: [0.63, 1], uirevision: `${scales.decibels}` }),
    yaxis2: axis(scales.delay ? "Group delay (s)" : "Phase (°)", {
      domain: [0.41, 0.585],
      uirevision: `${scales.unwrap} ${scales.delay}`,
      ...(scales.delay ? { exponentformat: "SI" } : !scales.unwrap && wrapped),
    }),
    yaxis3: axis("Estimated error", { domain: [0.19, 0.365], ...scale }),
    yaxis4: axis("Sample no.", { domain: [0, 0.145], exponentformat: "SI", ...(samples.length < 5 && { dtick: 1 }) }),
    shapes: [...levels(session, "3"), ...findings.shapes],
    annotations: findings.annotations,
  });
}

/** |H| over frequency and `variable`, with each sample as faint as it is `apart` from the map, and the chosen design. */
export function drawMap(element, view, map, variable, apart) {
  const { session, samples, design } = view;
  const [low, high] = map.decibels.flat().reduce(([least, most], value) => (
    value === null ? [least, most] : [Math.min(least, value), Math.max(most, value)]
  ), [Infinity, -Infinity]);
  const name = entryName(map.entry, session);
  const cells = {
    type: "heatmap",
    name,
    x: map.frequencies,
    y: map.values,
    z: map.decibels,
    zmin: Math.max(low, high - MAP_DEPTH),
    zmax: high,
    colorscale: "Viridis",
    colorbar: { title: { text: `|${name}| (dB)`, side: "right" }, thickness: 12, outlinewidth: 0, xpad: 6, ypad: 0 },
    hovertemplate: `${name} %{z:.2f} dB<br>%{x:.7~g} ${session.unit}, ${variable.name} = %{y:.7~g}<extra></extra>`,
  };
  const { marker, ...plain } = markers(samples, "#fff");
  const dots = {
    ...plain,
    name: "samples",
    marker: { ...marker, opacity: apart.map((share) => Math.max(1 - 2 * share, 0.35)), line: { color: INK, width: 0.8 } },
    x: samples.map(({ frequency }) => frequency),
    y: samples.map((sample) => sample.design[variable.name]),
    text: sampleLabels(view),
    hovertemplate: "%{text}<extra></extra>",
  };
  const chosen = design[variable.name];
  const range = isLog(variable) ? endsOf(variable).map(Math.log10) : endsOf(variable);
  const margin = (range[1] - range[0]) * BAND_MARGIN;
  return draw(element, [...(low <= high ? [cells] : []), dots], {
    margin: { l: 58, r: 12, t: 12, b: 42 },
    xaxis: frequencyAxis(session, `${axisName(session.unit)} (${session.unit})`, { showgrid: false }),
    yaxis: axis(asText(variableLabel(variable)), {
      type: isLog(variable) ? "log" : "linear",
      range: [range[0] - margin, range[1] + margin],
      showgrid: false,
      uirevision: JSON.stringify(variable),
    }),
    shapes: [{ type: "line", xref: "x domain", x0: 0, x1: 1, y0: chosen, y1: chosen, line: { color: CHOSEN, width: 2 } }],
  });
}

/** The frequencies that the sweep plot is zoomed to, or null. */
export function zoomOf(element) {
  const { autorange, range, type } = element.layout.xaxis;
  return autorange || !range ? null : range.map((end) => (type === "log" ? 10 ** end : Math.max(end, 0)));
}

export function zoomTo(element, ends) {
  const range = ends.map((end) => (element.layout.xaxis.type === "log" ? Math.log10(end) : end));
  return Plotly.relayout(element, { "xaxis.range": range });
}

export function drawConvergence(element, { session, convergence }) {
  const { y, text, ends, scale } = errorScale(convergence, session, Math.min(session.tol, ...convergence.errors.filter(Boolean)) / 10);
  const hovertemplate = "%{text} after %{x} samples<extra></extra>";
  const mode = y.length > 100 ? "lines" : "lines+markers";
  const trace = { ...stroke(ESTIMATE), mode, marker: { size: 4 }, x: convergence.at, y, text, hovertemplate };
  return draw(element, [reaching([0, 1], ends), trace], {
    xaxis: axis("Samples", { exponentformat: "SI", ...(session.sample_count < 8 && { dtick: 1 }) }),
    yaxis: axis("Estimated error", scale),
    margin: { l: 58, r: 4, t: 6, b: 40 },
    shapes: levels(session),
  });
}

/** Times that rest on frequencies below the band are shaded. */
export function drawTransient(element, { kind, supported_until }, lines) {
  const traces = lines.map(({ name, colour, times, values }) => (
    { ...stroke(colour), name, x: times, y: values, hovertemplate: `${name} %{y:.5g}<br>%{x:.5~s}s<extra></extra>` }
  ));
  const end = lines[0].times.at(-1);
  const label = { text: " rests on frequencies below the band ", textposition: "top right", yanchor: "bottom", font: { color: NOISE, size: 11 } };
  const guessed = { type: "rect", yref: "paper", x0: supported_until, x1: end, y0: 0, y1: 1, layer: "below", fillcolor: "#fff8ea", line: { width: 0 }, label };
  return draw(element, traces, {
    xaxis: axis("Time (s)", { exponentformat: "SI" }),
    yaxis: axis(kind === "step_response" ? "Step response" : "Impulse response (1/s)", { exponentformat: "e" }),
    shapes: supported_until !== null && supported_until < end ? [guessed] : [],
    uirevision: `${kind} ${end}`,
  });
}

/** The reflection coefficient of the impedance r + ix. */
function reflection(r, x) {
  const size = (r + 1) ** 2 + x ** 2;
  return [(r * r + x * x - 1) / size, (2 * x) / size];
}

function smithGrid() {
  const sweep = Array.from({ length: 121 }, (_, step) => Math.tan((Math.PI * (step - 60)) / 120.001));
  const circle = (r) => [...sweep.map((x) => reflection(r, x * (1 + r))), [null, null]];
  const arc = (x) => [...sweep.slice(60).map((r) => reflection(r * (1 + Math.abs(x)), x)), [null, null]];
  const reactances = [...SMITH_CIRCLES, ...SMITH_CIRCLES.map((x) => -x)];
  const path = (points, more) => ({ x: points.map(([x]) => x), y: points.map(([, y]) => y), hoverinfo: "skip", ...more });
  const labelled = [...SMITH_CIRCLES.map((r) => reflection(r, 0)), ...reactances.map((x) => reflection(0, x).map((part) => 1.1 * part))];
  const text = [...SMITH_CIRCLES.map(String), ...reactances.map((x) => `${x}j`)];
  return [
    path([...SMITH_CIRCLES.flatMap(circle), ...[0, ...reactances].flatMap(arc)], { mode: "lines", line: { color: "#dde3ea", width: 1 } }),
    path(circle(0), { mode: "lines", line: { color: RULE, width: 1.3 } }),
    path(labelled, { mode: "text", text, textfont: { size: 10, color: MUTED } }),
  ];
}

export function drawSmith(element, wholeView, allLines) {
  const [view, lines] = ownSamples(wholeView, allLines);
  const inPlane = ({ magnitude, phase_deg }) => {
    const part = (turn) => magnitude.map((size, index) => size && size * turn((phase_deg[index] * Math.PI) / 180));
    return { x: part(Math.cos), y: part(Math.sin) };
  };
  const labels = sampleLabels(view);
  const traces = lines.flatMap(({ name, colour, model, samples }) => {
    const value = `${name} %{x:.4f} %{y:+.4f}j<br>`;
    return [
      { ...stroke(colour), ...inPlane(model), name, text: model.frequencies, hovertemplate: `${value}%{text:.9~g} ${view.session.unit}<extra></extra>` },
      { ...markers(view.samples, colour), ...inPlane(samples), name, text: labels, hovertemplate: `${value}%{text}<extra></extra>` },
    ];
  });
  return draw(element, [...smithGrid(), ...traces], {
    margin: { l: 4, r: 4, t: 4, b: 4 },
    xaxis: { visible: false },
    yaxis: { visible: false, scaleanchor: "x" },
  });
}
