// The tables of a session.
import { button, el, hint, table } from "./dom.js";
import { axisName, digits, frequencyText, timeText, variableLabel, words } from "./format.js";

const FAILURES = { solver_error: "Solver error", solver_timeout: "Timeout", set_aside: "Set aside", expired: "Lease ran out" };

/** Enough digits to place a frequency within a hundredth of the peak's width. */
function digitsWithin({ q }) {
  return Math.max(7, Math.ceil(Math.log10(q)) + 3);
}

const isKnown = (value) => value !== null && value !== undefined;

function twoLines(first, second) {
  return [first, second && el("small", {}, second)];
}

/** The headings of a frequency and a design, and the cells under them. */
export function placeHeadings({ unit, variables }) {
  return [axisName(unit), ...variables.map(variableLabel)];
}

export function designCells(design, { variables }) {
  return variables.map(({ name }) => design && digits(design[name], 7));
}

/** `resonances` is null where they are not known. */
export function resonanceTable({ resonances, note }, unit, onPick) {
  if (!resonances) return hint(note);
  const isCoupled = resonances.some(({ q_coupling }) => isKnown(q_coupling));
  const known = (value, count) => (isKnown(value) ? digits(value, count) : "–");
  const rows = resonances.map((resonance) => [
    twoLines(
      Object.assign(button(frequencyText(resonance.frequency, unit, digitsWithin(resonance)), () => onPick(resonance), "link"), { title: "Zoom to it" }),
      isKnown(resonance.frequency_uncertainty) && `± ${frequencyText(resonance.frequency_uncertainty, unit, 1)}`,
    ),
    resonance.q_is_lower_bound
      ? `≥ ${digits(resonance.q, 2)}`
      : twoLines(digits(resonance.q, 4), isKnown(resonance.q_uncertainty) && `± ${digits(resonance.q_uncertainty, 1)}`),
    ...(isCoupled ? [twoLines(known(resonance.q_internal, 3), known(resonance.q_coupling, 3))] : []),
    known(resonance.prominence, 2),
  ]);
  if (!rows.length) return [hint("None found in the band."), note && hint(note)];
  return [table([axisName(unit), "#Q", ...(isCoupled ? ["#Internal Q\ncoupling Q"] : []), "#Prominence"], rows), note && hint(note)];
}

export function requestTable(requests, session) {
  if (!requests.length) return hint("No request is open.");
  const rows = requests.map(({ frequency, design, reason, state, worker, failures }) => [
    frequencyText(frequency, session.unit),
    ...designCells(design, session),
    words(reason),
    state === "leased" ? `with ${worker}` : words(state),
    failures,
  ]);
  return table([...placeHeadings(session), "Chosen as", "State", "#Failures"], rows);
}

export function workerTable(workers) {
  if (!workers.length) return hint("No worker has asked yet.");
  const rows = workers.map(({ name, holding, last_seen }) => [name, holding ? `solving ${holding}` : "idle", timeText(last_seen)]);
  return table(["Name", "State", "Last seen"], rows);
}

export function failureTable({ failures, failure_count }, session) {
  const rows = [...failures].reverse().map(({ at, kind, frequency, design, worker, message }) => [
    timeText(at),
    FAILURES[kind],
    frequency !== null && frequencyText(frequency, session.unit),
    ...designCells(design, session),
    worker,
    el("pre", {}, message),
  ]);
  return [
    table(["Time", "Event", ...placeHeadings(session), "Worker", "Message"], rows),
    failure_count > rows.length && hint(`The latest ${rows.length} of ${failure_count}.`),
  ];
}
