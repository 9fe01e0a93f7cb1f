// The card with the impulse or step response of the chosen entries.
import { card, el, hint, isNewTo } from "./dom.js";
import { entryKey, entryName } from "./format.js";
import { choiceField, numberIn, row, textField } from "./forms.js";
import { drawTransient } from "./plots.js";

const KINDS = { "": "Nothing", step_response: "Step response", impulse_response: "Impulse response" };

export class TransientCard {
  #plot = el("div.plot.transient", { hidden: true });
  #note = hint("");
  #problem = el("p.problem", { role: "alert" });
  /** The query for what should be shown, or null. A macromodel takes seconds, so none is fitted unasked. */
  wanted = null;

  constructor(isLive, onWant) {
    const seconds = (label, name) => isLive && textField(`${label} (s)`, name, { placeholder: "automatic" });
    const fields = row(choiceField("Show", "kind", KINDS), seconds("Duration", "duration"), seconds("Rise time", "rise_time"));
    const onchange = ({ currentTarget }) => this.#choose(currentTarget.elements, onWant);
    const controls = el("form", { onchange, onsubmit: (event) => event.preventDefault() }, fields);
    this.element = card("In time", el("div.form", {}, controls, this.#problem, this.#plot, this.#note));
    this.element.classList.add("wide", "in-time");
  }

  #choose({ kind, duration, rise_time }, onWant) {
    this.#problem.textContent = "";
    try {
      const times = duration && { duration: numberIn(duration), rise_time: numberIn(rise_time) };
      const wanted = kind.value ? { kind: kind.value, ...times } : null;
      if (JSON.stringify(wanted) === JSON.stringify(this.wanted)) return;
      this.wanted = wanted;
    } catch (error) {
      this.#problem.textContent = error.message;
      return;
    }
    this.#plot.hidden = true;
    this.#note.textContent = this.wanted ? "Fitting a stable macromodel…" : "";
    onWant();
  }

  /** `chosen` maps the keys of the entries to draw to their colours. */
  async show(transient, session, chosen) {
    if (transient.kind !== this.wanted?.kind) return;
    const lines = transient.entries.filter((entry) => chosen.has(entryKey(entry))).map((entry) => (
      { ...entry, name: entryName(entryKey(entry), session), colour: chosen.get(entryKey(entry)) }
    ));
    const missing = transient.entries.length > 0 && lines.length < chosen.size ? " Not every chosen entry is held here." : "";
    this.#note.textContent = `${transient.note.replace(/^./, (first) => first.toUpperCase())}.${missing}`;
    this.#plot.hidden = !lines.length;
    if (lines.length && isNewTo(this.#plot, [transient, lines])) await drawTransient(this.#plot, transient, lines);
  }

  close() {
    if (this.#plot.layout) Plotly.purge(this.#plot);
  }
}
