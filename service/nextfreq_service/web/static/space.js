// Designs, and their positions from 0 to 1 along each variable's range.

// Values closer than this share of their range are one, as on the server.
const SAME_VALUE = 1e-6;

export function endsOf({ min, max, values }) {
  return values ? [values[0], values.at(-1)] : [min, max];
}

export function isLog(variable) {
  const [low, high] = endsOf(variable);
  return variable.spacing ? variable.spacing === "log" : low > 0 && high >= 100 * low;
}

export function positionOf(variable, value) {
  const [low, high, here] = [...endsOf(variable), value].map(isLog(variable) ? Math.log : Number);
  return (here - low) / (high - low);
}

export function nearestIndex(variable, stops, value) {
  const distances = stops.map((stop) => Math.abs(positionOf(variable, stop) - positionOf(variable, value)));
  return Math.max(0, distances.indexOf(Math.min(...distances)));
}

/** The allowed value there, with the few digits that a person would type. */
export function valueAt(variable, position) {
  const [low, high] = endsOf(variable);
  if (position === 0 || position === 1) return position ? high : low;
  const value = isLog(variable) ? low * (high / low) ** position : low + (high - low) * position;
  if (variable.values) return variable.values[nearestIndex(variable, variable.values, value)];
  const span = isLog(variable) ? value * Math.log(high / low) : high - low;
  const unit = 10 ** (Math.floor(Math.log10(span)) - 3);
  return Number((Math.round(value / unit) * unit).toPrecision(15));
}

export function designAt(variables, position) {
  return Object.fromEntries(variables.map((variable) => [variable.name, valueAt(variable, position)]));
}

export function isSameDesign(variables, one, other) {
  return variables.every((variable) => Math.abs(positionOf(variable, one[variable.name]) - positionOf(variable, other[variable.name])) <= SAME_VALUE);
}

/** As the routes take it; undefined for none. */
export function designQuery(design) {
  return design ? Object.entries(design).map((pair) => pair.join(":")).join() : undefined;
}
