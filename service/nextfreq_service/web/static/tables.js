// The tables of a session.
import { button, el, hint, table } from "./dom.js";
import { axisName, digits, frequencyText, timeText, words } from "./format.js";

const FAILURES = { solver_error: "Solver error", solver_timeout: "Timeout", set_aside: "Set aside", expired: "Lease ran out" };

/** Enough digits to place a frequency within a hundredth of the peak's width. */
function digitsWithin({ q }) {
  return Math.max(7, Math.ceil(Math.log10(q)) + 3);
}

const isKnown = (value) => value !== null && value !== undefined;

function twoLines(first, second) {
  return [first, second && el("small", {}, second)];
}

export function resonanceTable({ resonances, note }, unit, onPick) {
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

export function requestTable(requests, unit) {
  if (!requests.length) return hint("No request is open.");
  const rows = requests.map(({ frequency, reason, state, worker, failures }) => [
    frequencyText(frequency, unit),
    words(reason),
    state === "leased" ? `with ${worker}` : words(state),
    failures,
  ]);
  return table([axisName(unit), "Chosen as", "State", "#Failures"], rows);
}

export function workerTable(workers) {
  if (!workers.length) return hint("No worker has asked yet.");
  const rows = workers.map(({ name, holding, last_seen }) => [name, holding ? `solving ${holding}` : "idle", timeText(last_seen)]);
  return table(["Name", "State", "Last seen"], rows);
}

export function failureTable({ failures, failure_count }, unit) {
  const rows = [...failures].reverse().map(({ at, kind, frequency, worker, message }) => [
    timeText(at),
    FAILURES[kind],
    frequency !== null && frequencyText(frequency, unit),
    worker,
    el("pre", {}, message),
  ]);
  return [
    table(["Time", "Event", axisName(unit), "Worker", "Message"], rows),
    failure_count > rows.length && hint(`The latest ${rows.length} of ${failure_count}.`),
  ];
}
