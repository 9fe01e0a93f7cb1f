// Numbers, times and names as people read them.
import { el } from "./dom.js";

/** An error or a tolerance, to two digits. */
export function level(value) {
  if (value === null) return "–";
  if (value === 0 || (value >= 1e-3 && value < 1e3)) return digits(value, 2);
  return value.toExponential(1).replace(".0e", "e").replace("e+", "e");
}

export function digits(value, count) {
  const rounded = Number(value.toPrecision(count));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e7);
  return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

const MULTIPLES = [[1e12, "THz"], [1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"]];

export function frequencyText(value, unit, count = 7) {
  const [factor, name] = (unit === "Hz" && MULTIPLES.find(([size]) => value >= size)) || [1, unit];
  return `${digits(value / factor, count)} ${name}`;
}

export function axisName(unit) {
  return ["nm", "um"].includes(unit) ? "Wavelength" : "Frequency";
}

export function bandText({ band, unit }) {
  // Enough digits to tell the ends of a narrow band apart.
  const count = Math.min(15, 5 + Math.floor(Math.log10(band.max / (band.max - band.min))));
  const [low, high] = [band.min, band.max].map((end) => frequencyText(end, unit, count).split(" "));
  return `${low[1] === high[1] ? low[0] : low.join(" ")} – ${high.join(" ")}`;
}

export function variableLabel({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

/** The values that `design` has for these variables. */
export function designText(design, variables, count = 7) {
  return variables.map(({ name, unit }) => `${name} = ${digits(design[name], count)} ${unit ?? ""}`.trim()).join(", ");
}

/** A frequency and, where there is one, its design. */
export function placeText({ frequency, design }, { unit, variables }, count = 7) {
  return [frequencyText(frequency, unit, count), design && designText(design, variables, count)].filter(Boolean).join(", ");
}

export function timeText(stamp) {
  const time = new Date(stamp);
  const isToday = time.toDateString() === new Date().toDateString();
  return isToday ? time.toLocaleTimeString() : time.toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** The server's messages are clauses. */
export function sentence(clause) {
  return clause.replace(/^the /, "The ").replace(/\.?$/, ".");
}

export function words(name) {
  return name.replaceAll("_", " ");
}

/** An entry's key is "output,input". */
export function entryKey(entry) {
  return `${entry.output},${entry.input}`;
}

export function entryName(key, { parameter, shape }) {
  const letter = ["S", "Y", "Z"].includes(parameter) ? parameter : "H";
  if (Math.max(...shape) > 9) return `${letter}(${key})`;
  return letter === "H" && shape[0] * shape[1] === 1 ? "H" : letter + key.replace(",", "");
}

export function statusBadge({ status, stop_reason }) {
  return el(`span.badge.${status}`, {}, status === "stopped" ? `stopped: ${words(stop_reason)}` : status);
}
