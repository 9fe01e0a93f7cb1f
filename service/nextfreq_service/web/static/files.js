// Uploading samples, and downloading results.
import { call, download } from "./api.js";
import { el, hint } from "./dom.js";
import { counted, designText } from "./format.js";
import { checkField, choiceField, dialog, numberIn, row, textField } from "./forms.js";
import { notify } from "./live.js";
import { UNITS } from "./settings.js";
import { designQuery } from "./space.js";

// The server's limit. It hangs up on a larger body, and a browser then shows no reason.
const MAX_UPLOAD_MIB = 64;
const TABLES = { touchstone: "Touchstone 1 (.sNp)", touchstone2: "Touchstone 2 (.ts)", csv: "CSV", npz: "NumPy (.npz)" };
const MODELS = {
  pole_residue: "Poles and residues (.npz)",
  state_space_mat: "State space (.mat)",
  state_space_npz: "State space (.npz)",
  spice: "SPICE subcircuit (.cir)",
  model: "nextfreq model, for Model.load",
};
const CURVES = { group_delay: "Group delay (.csv)", step_response: "Step response (.csv)", impulse_response: "Impulse response (.csv)" };
const IN_TIME = ["step_response", "impulse_response"];
// These need as many outputs as inputs.
const OF_PORTS = ["touchstone", "touchstone2", "spice"];

function readerOptions() {
  const forms = { "": "–", re_im: "real, imaginary", mag_phase: "magnitude, phase", db_phase: "dB, phase", real: "real only" };
  return [
    row(
      choiceField("Unit", "unit", ["", ...UNITS]),
      choiceField("Form", "form", forms),
      choiceField("Phase unit", "phase_unit", ["", "deg", "rad"]),
    ),
    row(
      textField("Ports", "ports"),
      textField("Shape", "shape", { placeholder: "such as 2x3" }),
      textField("Columns", "columns", { placeholder: "such as 1,4,5" }),
      textField("Sheet", "sheet"),
    ),
    row(choiceField("Decimal", "decimal", ["", "point", "comma"]), textField("Encoding", "encoding", { placeholder: "such as cp1251" })),
    row(choiceField("Parameter", "parameter", ["", "S", "Y", "Z", "other"]), textField("Reference impedance", "reference_impedance")),
  ];
}

export function uploadFile(session, onDone) {
  const details = el("details", {}, el("summary", {}, "Options, for what the file leaves open"), readerOptions());
  const options = [...details.querySelectorAll("[name]")];
  const kinds = session.variables.length
    ? "A table with a column for each variable, or a .zip of a study's files."
    : "Touchstone, a table (CSV, text or .xlsx), SPICE raw, CITIfile, UFF, JSON or .npz.";
  const help = `${kinds} It is taken whole or not at all.`;
  const fields = [textField("File", "file", { type: "file", required: true, help }), details];
  dialog("Upload samples", fields, "Upload", async ({ file: { files: [file] }, reference_impedance }) => {
    if (file.size > MAX_UPLOAD_MIB * 2 ** 20) throw new Error(`The file is larger than ${MAX_UPLOAD_MIB} MiB; split it.`);
    const query = Object.fromEntries(options.map(({ name, value }) => [name, value.trim() || null]));
    Object.assign(query, { filename: file.name, reference_impedance: numberIn(reference_impedance) });
    try {
      const after = await call("POST", `sessions/${session.id}/import`, file, query);
      notify(`Read ${file.name}. The session has ${counted(after.sample_count, "sample")}.`);
      onDone();
    } catch (error) {
      const asked = error.message.match(/\boptions? (?!line)(.*)/s)?.[1].split(/\W+/) ?? [];
      for (const option of options) option.classList.toggle("asked", asked.includes(option.name));
      const first = details.querySelector(".asked");
      details.open ||= Boolean(first);
      first?.focus();
      throw error;
    }
  });
}

/** `design` is the chosen one, or null. */
export function downloadResults(session, design) {
  const source = choiceField("Values", "source", { model: "The model", samples: "The raw samples" });
  const grid = el("div", {}, textField("Points", "points", { value: "1001" }), checkField("Add points around resonances", "refined", true));
  const seconds = (label, name) => textField(`${label} (s)`, name, { placeholder: "automatic" });
  const times = row(seconds("Duration", "duration"), seconds("Rise time", "rise_time"));
  const stable = checkField("Refit as a stable macromodel", "stable");
  const refit = el("div", {}, stable, checkField("Enforce passivity", "passive"));
  const isSquare = session.shape[0] === session.shape[1];
  const formats = Object.entries({ ...TABLES, ...CURVES, ...MODELS }).filter(([name]) => isSquare || !OF_PORTS.includes(name));
  const scope = design && choiceField("Design", "scope", { one: designText(design, session.variables), all: "All designs" });
  const fields = [
    row(choiceField("Format", "format", Object.fromEntries(formats)), source),
    scope,
    grid,
    times,
    refit,
    session.status !== "converged" && hint("This session has not converged, and the file will say so."),
  ];
  const box = dialog("Download", fields, "Download", async (controls) => {
    const format = controls.format.value;
    const at = { design: controls.scope?.value === "one" ? designQuery(design) : undefined };
    const query = {
      format,
      ...at,
      ...(!source.hidden && { source: controls.source.value }),
      ...(!grid.hidden && { points: numberIn(controls.points), grid: controls.refined.checked ? "refined" : "even" }),
      ...(!times.hidden && { duration: numberIn(controls.duration), rise_time: numberIn(controls.rise_time) }),
      ...(!refit.hidden && { stable: controls.stable.checked, passive: controls.passive.checked }),
    };
    const path = `sessions/${session.id}`;
    const { name, note } = await (format === "model" ? download(`${path}/model`, at) : download(`${path}/export`, query));
    notify(`Downloaded ${name}${note ? `: ${note}` : ""}`);
  });
  box.onchange = (event) => {
    const controls = box.querySelector("form").elements;
    const format = controls.format.value;
    source.hidden = !(format in TABLES);
    const isRaw = !source.hidden && controls.source.value === "samples";
    grid.hidden = (source.hidden && format !== "group_delay") || isRaw;
    times.hidden = !IN_TIME.includes(format);
    refit.hidden = isRaw || format === "model";
    stable.hidden = format === "spice" || !times.hidden;
    if (!scope) return;
    const holdsAll = format === "model" || (isRaw && !OF_PORTS.includes(format));
    controls.scope.options[1].disabled = !holdsAll;
    if (event?.target !== controls.scope) controls.scope.value = holdsAll ? "all" : "one";
  };
  box.onchange();
}
