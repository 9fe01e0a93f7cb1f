// Typing in readings by hand. The page then is a worker like any other.
import { call } from "./api.js";
import { button, card, el, fill, hint } from "./dom.js";
import { axisName, designText, entryName } from "./format.js";
import { choiceField, form, numberIn, row, textField } from "./forms.js";
import { notify } from "./live.js";

// More than a 4-port is no work for a keyboard.
export const MAX_TYPED_PORTS = 4;
const WORKER = "nextfreq-worker";
const FORMS = {
  re: { label: "Real and imaginary", parts: { re: "real", im: "imaginary" } },
  db: { label: "dB and phase", parts: { db: "dB", phase_deg: "phase (°)" } },
  mag: { label: "Magnitude and phase", parts: { mag: "magnitude", phase_deg: "phase (°)" } },
};

/** One name a tab: two people get different frequencies, and a reload gets the same one again. */
function workerName() {
  sessionStorage[WORKER] ??= `dashboard-${Math.random().toString(16).slice(2, 6)}`;
  return sessionStorage[WORKER];
}

function upTo(count) {
  return Array.from({ length: count }, (_, index) => index + 1);
}

export class ReadingPanel {
  element = el("div");
  #asked = el("p.asked-for", { role: "status" });
  #values = el("div.values");
  #request = null;
  #form = null;

  constructor(onChange) {
    this.onChange = onChange;
  }

  open(session) {
    if (this.#form) return;
    this.session = session;
    const labels = Object.fromEntries(Object.entries(FORMS).map(([name, { label }]) => [name, label]));
    const onchange = () => this.#layOut();
    const sizes = upTo(MAX_TYPED_PORTS).map(String);
    this.sizeFields = session.shape ? [] : ["Outputs", "Inputs"].map((side) => choiceField(side, side.toLowerCase(), sizes, { onchange }));
    const actual = textField(`${axisName(session.unit)} really set (${session.unit})`, "frequency", { placeholder: "as asked" });
    const fields = [row(choiceField("Form", "kind", labels, { onchange }), this.sizeFields, actual), this.#values];
    this.#form = form(fields, "Submit reading", (controls) => this.#submit(controls), button("Close", () => this.close()));
    fill(this.element, card("Type in a reading", this.#asked, this.#form));
    fill(this.#values);
    this.#layOut();
    this.#ask();
  }

  /** Hands the request back, so that no worker waits for its lease to run out. */
  close() {
    if (!this.#form) return;
    this.#form = this.#request = null;
    fill(this.element);
    this.#release();
  }

  #release() {
    // If this fails, the lease runs out by itself.
    call("POST", `sessions/${this.session.id}/release`, { worker: workerName() }).then(this.onChange, () => {});
  }

  get #shape() {
    const { outputs, inputs } = this.#form.elements;
    return this.session.shape ?? [Number(outputs.value), Number(inputs.value)];
  }

  #layOut() {
    const shape = this.#shape;
    const typed = new Map([...this.#values.querySelectorAll("input")].map(({ name, value }) => [name, value]));
    const parts = Object.entries(FORMS[this.#form.elements.kind.value].parts);
    const keys = upTo(shape[0]).flatMap((output) => upTo(shape[1]).map((input) => `${output},${input}`));
    this.#values.style.setProperty("--columns", shape[1]);
    fill(this.#values, keys.map((key) => row(parts.map(([part, label]) => {
      const name = `${part} ${key}`;
      return textField(`${entryName(key, { ...this.session, shape })} ${label}`, name, { required: true, value: typed.get(name) ?? "" });
    }))));
  }

  async #ask() {
    const opened = this.#form;
    fill(this.#asked, hint("Asking for the next frequency…"));
    while (this.#form === opened) {
      const handout = await call("POST", `sessions/${this.session.id}/next`, { worker: workerName() }).catch((error) => ({ error }));
      if (this.#form !== opened) return this.#form ? undefined : this.#release();
      if (handout.requests?.length) return this.#show(handout.requests[0]);
      if (handout.retry_after === null) {
        notify(`The session has ${handout.status}, and needs no more readings.`);
        return this.close();
      }
      const cause = handout.status === "paused" ? "The session is paused." : "Waiting for the fit, or for other workers…";
      fill(this.#asked, hint(handout.error?.message ?? cause));
      await new Promise((resolve) => setTimeout(resolve, 1000 * (handout.retry_after ?? 2)));
    }
  }

  #show(request) {
    this.#request = request;
    // Twelve digits are more than any instrument sets.
    const design = request.design && [" with ", el("strong", {}, designText(request.design, this.session.variables, 12))];
    fill(this.#asked, "Measure at ", el("strong", {}, `${Number(request.frequency.toPrecision(12))} ${this.session.unit}`), design);
    this.#values.querySelector("input").focus();
    this.onChange();
  }

  async #submit(controls) {
    if (!this.#request) throw new Error("No frequency is asked for yet.");
    const shape = this.#shape;
    const matrix = (part) => upTo(shape[0]).map((output) => upTo(shape[1]).map((input) => numberIn(controls[`${part} ${output},${input}`])));
    const value = Object.fromEntries(Object.keys(FORMS[controls.kind.value].parts).map((part) => [part, matrix(part)]));
    const sample = { request_id: this.#request.id, frequency: numberIn(controls.frequency), exact_frequency: true, ...value };
    this.session = await call("POST", `sessions/${this.session.id}/samples`, { samples: [sample], worker: workerName() });
    this.#request = null;
    this.onChange();
    if (!this.#form) return;
    for (const field of this.sizeFields) field.remove();
    for (const input of this.#form.querySelectorAll("input")) input.value = "";
    this.#ask();
  }
}
