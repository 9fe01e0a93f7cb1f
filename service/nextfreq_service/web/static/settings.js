// Creating a session, and changing its settings.
import { call } from "./api.js";
import { el, hint } from "./dom.js";
import { choiceField, dialog, numberIn, row, textField } from "./forms.js";

export const UNITS = ["Hz", "kHz", "MHz", "GHz", "THz", "rad/s"];
const PARAMETERS = { "": "Not stated", S: "S-parameters", Y: "Y-parameters", Z: "Z-parameters", other: "Other" };

export function createSession() {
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
      textField("Tags", "tags", { help: "Separated by commas. A worker with one of them serves this session." }),
    ),
  ];
  dialog("New session", fields, "Create", async (controls) => {
    const numbers = ["tol", "max_samples", "frequency_step", "noise", "reference_impedance"];
    const texts = ["name", "unit", "parameter", "error", "method"];
    const session = await call("POST", "sessions", {
      band: { min: numberIn(controls.min), max: numberIn(controls.max), spacing: controls.spacing.value || undefined },
      tags: controls.tags.value.split(",").map((tag) => tag.trim()).filter(Boolean),
      ...Object.fromEntries(numbers.map((name) => [name, numberIn(controls[name])])),
      ...Object.fromEntries(texts.map((name) => [name, controls[name].value.trim() || undefined])),
    });
    location.hash = `#/sessions/${session.id}`;
  });
}

export function changeSettings(session, onDone) {
  const fields = [
    row(
      textField("Tolerance", "tol", { value: session.tol.toExponential(), required: true }),
      textField("Budget of solves", "max_samples", { value: session.max_samples, required: true }),
      !session.parameter && choiceField("Response", "parameter", PARAMETERS),
    ),
    hint("A finished session goes on from the samples that it has, once a worker asks."),
  ];
  dialog("Tolerance and budget", fields, "Apply", async ({ tol, max_samples, parameter }) => {
    const changes = { tol: numberIn(tol), max_samples: numberIn(max_samples), parameter: parameter?.value || undefined };
    await call("PATCH", `sessions/${session.id}`, changes);
    onDone();
  });
}
