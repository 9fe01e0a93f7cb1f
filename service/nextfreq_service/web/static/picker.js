// Choosing which entries of H are drawn.
import { button, el, fill, refill } from "./dom.js";
import { entryName } from "./format.js";

const COLOURS = ["#1f66d0", "#e2711d", "#14907f", "#b83f9b", "#7d8a12", "#27a3d4", "#8a5a3c", "#46505e"];
// Up to a 4-port, every entry has its own button.
const MAX_BUTTONS = 16;

export class Picker {
  element = el("div.picker", { role: "group", ariaLabel: "Entries" });
  /** From key to colour. An entry keeps its colour while others come and go. */
  chosen = new Map();
  #chips = el("span.chips");
  #adder = el("span");

  /** `held` lists the only keys that there are data for, or is null. */
  constructor(held, onChange) {
    Object.assign(this, { held, onChange });
    fill(this.element, this.#chips, this.#adder);
  }

  show(session, firstKeys) {
    this.session = session;
    if (!this.chosen.size) firstKeys.slice(0, 2).forEach((key) => this.#add(key));
    this.#draw();
  }

  #add(key) {
    if (this.chosen.size === COLOURS.length) this.chosen.delete(this.chosen.keys().next().value);
    const used = [...this.chosen.values()];
    this.chosen.set(key, COLOURS.find((colour) => !used.includes(colour)));
  }

  #set(key, wanted) {
    if (wanted === this.chosen.has(key) || (!wanted && this.chosen.size === 1)) return;
    if (wanted) this.#add(key);
    else this.chosen.delete(key);
    const hadFocus = this.#chips.contains(document.activeElement);
    this.#draw();
    if (hadFocus) this.#chips.querySelector(`[value="${key}"]`)?.focus();
    this.onChange();
  }

  #draw() {
    const { shape, parameter } = this.session;
    if (!shape) return;
    const count = this.held?.length ?? shape[0] * shape[1];
    const keyAt = (_, index) => `${Math.floor(index / shape[1]) + 1},${(index % shape[1]) + 1}`;
    const inOrder = (keys) => [...keys].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    const keys = count > MAX_BUTTONS ? [...this.chosen.keys()] : inOrder(this.held ?? Array.from({ length: count }, keyAt));
    refill(this.#chips, [keys, [...this.chosen], parameter], () => keys.map((key) => this.#chip(key)));
    if (count <= MAX_BUTTONS) return;
    refill(this.#adder, [shape, parameter], () => (this.held ? this.#menu(inOrder(this.held)) : this.#fields(shape)));
  }

  #chip(key) {
    const chip = button(entryName(key, this.session), () => this.#set(key, !this.chosen.has(key)), "chip");
    chip.style.setProperty("--colour", this.chosen.get(key) ?? "");
    return Object.assign(chip, { value: key, ariaPressed: String(this.chosen.has(key)) });
  }

  #menu(keys) {
    const options = keys.map((key) => el("option", { value: key }, entryName(key, this.session)));
    const onchange = ({ target }) => {
      this.#set(target.value, true);
      target.value = "";
    };
    return el("select", { ariaLabel: "Add an entry", onchange }, el("option", { value: "" }, "Add an entry…"), options);
  }

  #fields(shape) {
    const inputs = shape.map((max) => el("input", { type: "number", min: 1, max, value: 1, required: true }));
    const labelled = ["Output", "Input"].map((name, side) => el("label", {}, name, inputs[side]));
    const onsubmit = (event) => {
      event.preventDefault();
      this.#set(inputs.map((input) => input.valueAsNumber).join(), true);
    };
    return el("form.adder", { onsubmit }, labelled, el("button", {}, "Add entry"));
  }
}
