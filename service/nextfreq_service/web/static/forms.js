// Forms, dialogs, and reading numbers as people type them.
import { button, el } from "./dom.js";

let fieldCount = 0;

function labelled(label, control, help) {
  control.id = `field-${++fieldCount}`;
  return el("div.field", {}, el("label", { htmlFor: control.id }, label), control, help && el("small", {}, help));
}

/** Numbers are typed as text too: a browser's own number field drops or reinterprets a comma in silence. */
export function textField(label, name, { help, ...properties } = {}) {
  return labelled(label, el("input", { type: "text", name, autocomplete: "off", spellcheck: false, ...properties }), help);
}

/** `choices` maps values to their labels, or lists values that are their own. */
export function choiceField(label, name, choices, { help, ...properties } = {}) {
  const pairs = Array.isArray(choices) ? choices.map((value) => [value, value || "–"]) : Object.entries(choices);
  const options = pairs.map(([value, text]) => el("option", { value }, text));
  return labelled(label, el("select", { name, ...properties }, options), help);
}

export function checkField(label, name, checked = false) {
  return el("label.check", {}, el("input", { type: "checkbox", name, checked }), label);
}

export function row(...fields) {
  return el("div.row", {}, fields);
}

/** The number in a field; undefined if it is empty and need not be filled. */
export function numberIn(input, typed = input.value) {
  const text = typed.trim().replaceAll("−", "-");
  const refuse = (cause) => {
    input.focus();
    throw new Error(`${input.labels[0].textContent}: ${cause}`);
  };
  if (!text) return input.required ? refuse("type a number.") : undefined;
  if (text.includes(",")) {
    refuse(`the comma in “${text}” could mark decimals or thousands. Write decimals with a point, as in 1.5, and thousands with nothing, as in 1500.`);
  }
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) || !Number.isFinite(Number(text))) {
    refuse(`“${text}” is not a number such as -0.25 or 1e-3. Leave out the unit.`);
  }
  return Number(text);
}

/** The numbers in a field, between spaces; undefined if it is empty. */
export function numbersIn(input) {
  return input.value.match(/\S+/g)?.map((word) => numberIn(input, word.replace(/[,;]$/, "")));
}

/** A form that shows what `submit` throws, and keeps what was typed. `submit` gets the form's controls by name. */
export function form(fields, submitLabel, submit, ...otherButtons) {
  const problem = el("p.problem", { role: "alert" });
  const send = el("button.primary", {}, submitLabel);
  const onsubmit = async (event) => {
    event.preventDefault();
    problem.textContent = "";
    send.disabled = true;
    try {
      await submit(event.target.elements);
    } catch (error) {
      problem.textContent = error.message;
    }
    send.disabled = false;
  };
  return el("form.form", { onsubmit }, fields, problem, el("div.buttons", {}, otherButtons, send));
}

/** A form over the page. It closes once `submit` has succeeded. */
export function dialog(title, fields, submitLabel, submit) {
  const box = el("dialog", { ariaLabel: title, onclose: () => box.remove() }, el("h2", {}, title));
  const submitAndClose = async (controls) => {
    await submit(controls);
    box.close();
  };
  box.append(form(fields, submitLabel, submitAndClose, button("Close", () => box.close())));
  document.querySelector("main").append(box);
  box.showModal();
  return box;
}
