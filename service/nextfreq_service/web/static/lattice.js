// The lines that a report holds for a lattice of designs. `Lattice` in shown.py says how they are stored.
import { axisName, entryKey } from "./format.js";
import { nearestIndex } from "./space.js";

const CODES = 65535;
const MAP_COLUMNS = 401;

function decoded(text) {
  const bytes = atob(text);
  return new Uint16Array(bytes.length / 2).map((_, index) => bytes.charCodeAt(2 * index) + 256 * bytes.charCodeAt(2 * index + 1));
}

export class HeldLattice {
  /** `view` is that of any one design, with the entries that the lattice holds. */
  constructor(lattice, view) {
    Object.assign(this, { lattice, view, session: view.session, places: decoded(lattice.places) });
    this.entries = new Map(lattice.entries.map((held, index) => (
      [entryKey(view.entries[index]), { ...held, levels: decoded(held.levels), phases: decoded(held.phases) }]
    )));
    this.estimate = { ...lattice.estimate, levels: decoded(lattice.estimate.levels) };
  }

  viewAt(design) {
    const sizes = (held) => this.#decibels(held, design).map((level) => (level === null ? null : 10 ** (level / 20)));
    const frequencies = this.#of(this.places, design).map((place) => this.#frequency(place / this.lattice.last_place));
    const entries = this.view.entries.map((entry) => {
      const held = this.entries.get(entryKey(entry));
      const phase_deg = this.#of(held.phases, design).map((code) => (360 * code) / CODES - 180);
      return { ...entry, model: { frequencies, magnitude: sizes(held), phase_deg }, group_delay: this.#delays(frequencies, phase_deg) };
    });
    return { ...this.view, design, entries, estimate: { at: frequencies, errors: sizes(this.estimate) } };
  }

  /** One row for each stop of `variable`, at the others' nearest stops. */
  map({ variable, entry, design }) {
    const { variables } = this.session;
    const { stops, last_place } = this.lattice;
    const shares = Array.from({ length: MAP_COLUMNS }, (_, column) => column / (MAP_COLUMNS - 1));
    const values = stops[variables.findIndex(({ name }) => name === variable)];
    const decibels = values.map((value) => {
      const there = { ...design, [variable]: value };
      const [places, levels] = [this.#of(this.places, there), this.#decibels(this.entries.get(entry), there)];
      let after = 1;
      return shares.map((share) => {
        while (places[after] < share * last_place) after++;
        const part = (share * last_place - places[after - 1]) / (places[after] - places[after - 1]);
        return levels[after - 1] === null || levels[after] === null ? null : (1 - part) * levels[after - 1] + part * levels[after];
      });
    });
    const nearest = this.#indices(design).map((index, axis) => [variables[axis].name, stops[axis][index]]);
    return { variable, entry, values, decibels, frequencies: shares.map((share) => this.#frequency(share)), design: Object.fromEntries(nearest) };
  }

  #indices(design) {
    return this.session.variables.map((variable, axis) => nearestIndex(variable, this.lattice.stops[axis], design[variable.name]));
  }

  #of(codes, design) {
    const { stops, points } = this.lattice;
    const number = this.#indices(design).reduce((sum, index, axis) => sum * stops[axis].length + index, 0);
    return [...codes.subarray(number * points, (number + 1) * points)];
  }

  #decibels({ low, high, levels }, design) {
    return this.#of(levels, design).map((code) => (code ? low + ((high - low) * (code - 1)) / (CODES - 1) : null));
  }

  #frequency(share) {
    const { min, max, spacing } = this.session.band;
    return spacing === "log" ? min * (max / min) ** share : min + (max - min) * share;
  }

  /** The slopes to either side of each point, the nearer one counting for more. */
  #delays(frequencies, phases) {
    const { unit, time_convention } = this.session;
    const radians = frequencies.map((x) => this.lattice.radians * (axisName(unit) === "Wavelength" ? 1 / x : x));
    const perDegree = ((time_convention === "physics" ? 1 : -1) * Math.PI) / 180;
    const steps = phases.slice(1).map((phase, index) => {
      const width = radians[index + 1] - radians[index];
      return { width, slope: (perDegree * (((phase - phases[index] + 540) % 360) - 180)) / width };
    });
    return phases.map((_, index) => {
      const [before, after] = [steps[index - 1] ?? steps[index], steps[index] ?? steps[index - 1]];
      return (before.slope * after.width + after.slope * before.width) / (before.width + after.width);
    });
  }
}
