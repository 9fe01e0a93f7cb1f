// Creating a session, and changing its settings.
import { call } from "./api.js";
import { button, el, hint } from "./dom.js";
import { variableLabel } from "./format.js";
import { choiceField, dialog, numberIn, numbersIn, row, textField } from "./forms.js";

export const UNITS = ["Hz", "kHz", "MHz", "GHz", "THz", "rad/s", "nm", "um"];
const PARAMETERS = { "": "Not stated", S: "S-parameters", Y: "Y-parameters", Z: "Z-parameters", other: "Other" };

const CONVENTIONS = { "": "Not stated", engineering: "Engineering, exp(+iωt)", physics: "Physics, exp(−iωt)" };

function coverageFields({ max_q, max_gap, time_convention, method = "auto", variables = [] } = {}) {
  // Once stated, a convention can be corrected but not unstated.
  const conventions = Object.fromEntries(Object.entries(CONVENTIONS).filter(([name]) => name || !time_convention));
  return row(
    method === "auto" && !variables.length && textField("Notice Q up to", "max_q", { value: max_q ?? "", placeholder: "such as 1e6" }),
    !variables.length && textField("Widest gap (0 to 1)", "max_gap", { value: max_gap ?? "", placeholder: "such as 0.02" }),
    choiceField("Time convention", "time_convention", conventions, { value: time_convention ?? "" }),
  );
}

// The server's limit.
const MAX_VARIABLES = 4;

/** Rows for design variables, which a button adds. `read` gives the settings that they hold. */
function variableFields() {
  const rows = el("div.form");
  const cost = textField("Cost of a new design, in solves", "design_cost", { placeholder: "0", help: "Such as that of a new mesh." });
  const update = () => {
    rows.hidden = cost.hidden = !rows.children.length;
    add.hidden = rows.children.length === MAX_VARIABLES;
  };
  const add = button("Add a design variable", () => {
    const fields = [["Variable", { placeholder: "gap", required: true }], ["Lowest"], ["Highest"], ["Or values", { placeholder: "2 3 4" }], ["Its unit"]];
    const added = el("div.row.variable", {}, fields.map(([label, more]) => textField(label, "", more)));
    const remove = () => {
      added.remove();
      update();
    };
    added.append(Object.assign(button("✕", remove), { ariaLabel: "Remove this variable" }));
    rows.append(added);
    added.querySelector("input").focus();
    update();
  }, "link");
  const variableIn = (added) => {
    const [name, min, max, values, unit] = added.querySelectorAll("input");
    return { name: name.value.trim(), min: numberIn(min), max: numberIn(max), values: numbersIn(values), unit: unit.value.trim() || undefined };
  };
  const read = ({ design_cost }) => !rows.hidden && { variables: [...rows.children].map(variableIn), design_cost: numberIn(design_cost) };
  update();
  return { fields: [rows, el("div", {}, add), cost], read };
}

export function createSession() {
  const variables = variableFields();
  const fields = [
    textField("Name", "name", { placeholder: "filter-a" }),
    row(
      textField("From", "min", { required: true }),
      textField("To", "max", { required: true }),
      choiceField("Unit", "unit", UNITS, { value: "GHz" }),
    ),
    row(
      textField("Tolerance", "tol", { value: "1e-3" }),
      textField("Budget of solves", "max_samples", { value: "500" }),
      choiceField("Response", "parameter", PARAMETERS),
    ),
    variables.fields,
    el(
      "details",
      {},
      el("summary", {}, "More settings"),
      row(
        choiceField("Spacing", "spacing", { "": "By the band", linear: "linear", log: "log" }),
        choiceField("Error", "error", ["relative", "absolute", "entrywise"]),
        choiceField("Method", "method", ["auto", "loewner", "aaa", "mri"]),
      ),
      row(
        textField("Frequency step", "frequency_step", { placeholder: "none" }),
        textField("Relative noise", "noise", { placeholder: "found by itself" }),
        textField("Reference (Ω)", "reference_impedance"),
      ),
      coverageFields(),
      textField("Tags", "tags", { help: "Separated by commas. A worker with one of them serves this session." }),
    ),
  ];
  dialog("New session", fields, "Create", async (controls) => {
    const numbers = ["tol", "max_samples", "frequency_step", "noise", "reference_impedance", "max_q", "max_gap"];
    const texts = ["name", "unit", "parameter", "error", "method", "time_convention"];
    const session = await call("POST", "sessions", {
      band: { min: numberIn(controls.min), max: numberIn(controls.max), spacing: controls.spacing.value || undefined },
      ...variables.read(controls),
      tags: controls.tags.value.split(",").map((tag) => tag.trim()).filter(Boolean),
      ...Object.fromEntries(numbers.map((name) => [name, numberIn(controls[name])])),
      ...Object.fromEntries(texts.map((name) => [name, controls[name].value.trim() || undefined])),
    });
    location.hash = `#/sessions/${session.id}`;
  });
}

export function changeSettings(session, onDone) {
  const { band, unit } = session;
  const ranges = session.variables.filter(({ values }) => !values);
  const fields = [
    row(
      textField(`From (${unit})`, "min", { value: band.min, required: true }),
      textField(`To (${unit})`, "max", { value: band.max, required: true }),
    ),
    ranges.map((variable) => row([["from", "min"], ["to", "max"]].map(([word, end]) => (
      textField(`${variableLabel(variable)} ${word}`, `${end} ${variable.name}`, { value: variable[end], required: true })
    )))),
    row(
      textField("Tolerance", "tol", { value: session.tol.toExponential(), required: true }),
      textField("Budget of solves", "max_samples", { value: session.max_samples, required: true }),
      !session.parameter && choiceField("Response", "parameter", PARAMETERS),
    ),
    coverageFields(session),
    hint("Every sample is kept. A finished session goes on from those that it has, once a worker asks."),
  ];
  dialog("Settings", fields, "Apply", async (controls) => {
    const [min, max] = [numberIn(controls.min), numberIn(controls.max)];
    const typed = ranges.map((variable) => ({ ...variable, min: numberIn(controls[`min ${variable.name}`]), max: numberIn(controls[`max ${variable.name}`]) }));
    const changes = {
      variables: JSON.stringify(typed) === JSON.stringify(ranges) ? undefined : typed,
      band: min === band.min && max === band.max ? undefined : { min, max },
      tol: numberIn(controls.tol),
      max_samples: numberIn(controls.max_samples),
      parameter: controls.parameter?.value || undefined,
      max_q: controls.max_q && (numberIn(controls.max_q) ?? null),
      max_gap: controls.max_gap && (numberIn(controls.max_gap) ?? null),
      time_convention: controls.time_convention.value || undefined,
    };
    await call("PATCH", `sessions/${session.id}`, changes);
    onDone();
  });
}
