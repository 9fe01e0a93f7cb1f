// Choosing a design: a slider for each variable, beside a map of |H| over frequency and one of them.
import { button, card, el, fill, hint, isNewTo, refill } from "./dom.js";
import { designText, digits, entryName, variableLabel } from "./format.js";
import { choiceField, numberIn, row } from "./forms.js";
import { drawMap } from "./plots.js";
import { designAt, isSameDesign, nearestIndex, positionOf, valueAt } from "./space.js";

const SLIDER_STEPS = 200;

function stopsOf(variable) {
  return variable.values ?? Array.from({ length: SLIDER_STEPS + 1 }, (_, step) => valueAt(variable, step / SLIDER_STEPS));
}

class Slider {
  /** `held` lists the only values that there are data for, or is undefined. */
  constructor(variable, held, onMove, onProblem) {
    Object.assign(this, { variable, stops: held ?? stopsOf(variable), snaps: Boolean(held ?? variable.values) });
    const oninput = () => onMove(this.stops[this.range.valueAsNumber]);
    const onchange = () => {
      try {
        onMove(numberIn(this.typed));
      } catch (error) {
        onProblem(error.message);
      }
    };
    this.range = el("input", { type: "range", max: this.stops.length - 1, ariaLabel: `Slider of ${variable.name}`, oninput });
    this.typed = el("input", { type: "text", required: true, autocomplete: "off", onchange });
    const ends = el("div.ends", {}, [this.stops[0], this.stops.at(-1)].map((end) => el("small", {}, digits(end, 7))));
    this.element = el("div.slider", {}, el("label", {}, variableLabel(variable), this.typed), this.range, ends);
  }

  /** The value nearest to `value` that can be shown. */
  allowed(value) {
    const within = Math.min(Math.max(value, this.stops[0]), this.stops.at(-1));
    return this.snaps ? this.stops[nearestIndex(this.variable, this.stops, within)] : within;
  }

  show(value) {
    this.range.value = nearestIndex(this.variable, this.stops, value);
    this.range.ariaValueText = this.typed.value = digits(value, 12);
  }
}

export class DesignCard {
  /** The chosen design; null in a session without variables. */
  design = null;
  /** A place that the page fills. */
  actions = el("div");
  #sliders = [];
  #rails = el("div.form");
  #problem = el("p.problem", { role: "alert" });
  #marked = el("div.marked");
  #choices = el("form.map-choices", { onchange: () => this.onWant() });
  #plot = el("div.plot.map");
  #key = el("p.key");
  #map = null;
  #view = null;

  /** In a report, `held` has the `stops` of each variable, the `featured` designs, and a `note` on both. */
  constructor(held, onWant) {
    Object.assign(this, { held, onWant });
    const controls = el("div.form", {}, this.#rails, this.#problem, this.actions, this.#marked, held && hint(held.note));
    this.element = card("Design", el("div.design", {}, el("div", {}, this.#choices, this.#plot, this.#key), controls));
    this.element.classList.add("wide");
    this.element.hidden = true;
  }

  /** What the map should show, or null. Its own variable stands still, so that its slider costs no new map. */
  get wantedMap() {
    const { variable, entry } = this.#choices.elements;
    if (!entry) return null;
    const { stops } = this.#sliders.find((slider) => slider.variable.name === variable.value);
    return { variable: variable.value, entry: entry.value, design: { ...this.design, [variable.value]: stops[0] } };
  }

  showSession(session) {
    this.session = session;
    const { variables, required_designs } = session;
    this.element.hidden = !variables.length;
    if (!variables.length) return;
    if (isNewTo(this.#rails, variables)) {
      const onProblem = (message) => (this.#problem.textContent = message);
      this.#sliders = variables.map((variable, axis) => (
        new Slider(variable, this.held?.stops[axis], (value) => this.choose({ ...this.design, [variable.name]: value }), onProblem)
      ));
      fill(this.#rails, this.#sliders.map(({ element }) => element));
      this.#set(this.design ?? this.held?.featured[0] ?? required_designs.at(-1) ?? designAt(variables, 0.5));
    }
    const marked = this.held?.featured ?? required_designs;
    refill(this.#marked, marked, () => marked.length > 0 && [
      el("small", {}, this.held ? "With resonances and time responses" : "Required designs"),
      marked.map((design) => button(designText(design, variables), () => this.choose(design), "link")),
    ]);
  }

  /** `keys` are those of the entries that are drawn. */
  showEntries(keys) {
    if (!this.design || !keys.length) return;
    const { variables, shape, parameter } = this.session;
    const { variable, entry } = this.#choices.elements;
    const value = keys.includes(entry?.value) ? entry.value : keys.at(-1);
    const names = Object.fromEntries(keys.map((key) => [key, entryName(key, this.session)]));
    refill(this.#choices, [keys, shape, parameter], () => row(
      choiceField("Map of", "entry", names, { value }),
      choiceField("Along", "variable", variables.map(({ name }) => name), { value: variable?.value ?? variables[0].name }),
    ));
  }

  choose(design) {
    this.#set(design);
    this.onWant();
  }

  /** `map` is the server's, with the `variable` and `entry` that it was asked for. */
  showMap(map) {
    this.#map = map;
    return this.#draw();
  }

  showView(view) {
    this.#view = view;
    return this.#draw();
  }

  close() {
    if (this.#plot.layout) Plotly.purge(this.#plot);
    this.#view = null;
  }

  #set(wanted) {
    const { variables } = this.session;
    const featured = this.held?.featured.find((design) => isSameDesign(variables, design, wanted));
    this.design = featured ?? Object.fromEntries(this.#sliders.map((slider) => [slider.variable.name, slider.allowed(wanted[slider.variable.name])]));
    for (const slider of this.#sliders) slider.show(this.design[slider.variable.name]);
    this.#problem.textContent = "";
  }

  async #draw() {
    const [map, view] = [this.#map, this.#view];
    if (!map || !view?.samples.length) return;
    const { variables } = view.session;
    const variable = variables.find(({ name }) => name === map.variable);
    const others = variables.filter((other) => other !== variable);
    const apart = ({ design }) => Math.max(0, ...others.map((other) => Math.abs(positionOf(other, design[other.name]) - positionOf(other, map.design[other.name]))));
    const notes = [
      !map.values.length && "no model yet",
      others.length > 0 && `at ${designText(map.design, others)}`,
      `○ sample${others.length ? `, fainter the farther in ${others.map(({ name }) => name).join(" or ")}` : ""}`,
    ];
    fill(this.#key, notes.map((note) => note && el("span", {}, note)), el("span.how", {}, "Click the map or a sample to go there"));
    const isFirst = !this.#plot.layout;
    if (!isNewTo(this.#plot, [map, view.samples, view.design, view.session])) return;
    await drawMap(this.#plot, view, map, variable, view.samples.map(apart));
    if (isFirst && this.#view) this.#plot.on("plotly_click", ({ points }) => this.#goTo(points[0]));
  }

  #goTo({ customdata, y }) {
    const sample = this.#view.samples.find(({ number }) => number === customdata);
    this.choose(sample?.design ?? { ...this.design, [this.#map.variable]: y });
  }
}
