// A session's status, plots and tables: the body of its live page, and of its report.
import { card, el, fill, hint, isNewTo, refill } from "./dom.js";
import { DesignCard } from "./designs.js";
import { bandText, designText, digits, entryKey, entryName, level, statusBadge, words } from "./format.js";
import { Picker } from "./picker.js";
import { drawConvergence, drawSmith, drawSweep, zoomOf, zoomTo } from "./plots.js";
import { isSameDesign } from "./space.js";
import { failureTable, requestTable, resonanceTable } from "./tables.js";
import { TransientCard } from "./transient.js";

// A zoom to a resonance shows this many of its widths to either side.
const WIDTHS_SHOWN = 4;

function fact(name, value, detail) {
  return el("div", {}, el("dt", {}, name), el("dd", {}, value, detail && el("small", {}, detail)));
}

/** What the samples rule out, and what was asked of them. */
function coverage({ resolved_q, max_q, widest_gap, max_gap }) {
  const qText = (q) => q.toLocaleString("en", { maximumFractionDigits: 0 });
  const percent = (share) => `${digits(100 * share, 3)}%`;
  const noticed = resolved_q === null ? "–" : resolved_q < 1 ? "no Q for sure" : `Q up to ${qText(resolved_q)}`;
  const title = "A resonance up to this Q, a tenth as high as H or more, would have been noticed.";
  return [
    (resolved_q !== null || max_q) && Object.assign(fact("Would have noticed", noticed, max_q && `goal ${qText(max_q)}`), { title }),
    widest_gap !== null && fact("Widest unsampled gap", percent(widest_gap), `of the band${max_gap ? `, goal ${percent(max_gap)}` : ""}`),
  ];
}

function facts(session) {
  const { shape, parameter, noise_estimate, reachable_tol } = session;
  const ohms = session.own_impedances ? "ports' own impedances" : [...new Set(session.reference_impedance)].map((r) => `${r} Ω`).join(", ");
  const kind = [["S", "Y", "Z"].includes(parameter) && `${parameter}-parameters`, parameter === "S" && ohms, session.time_convention === "physics" && "exp(−iωt)"].filter(Boolean).join(", ");
  return [
    fact("Samples", session.sample_count.toLocaleString("en"), `budget ${session.max_samples}`),
    session.variables.length > 0 && fact("Designs", session.design_count.toLocaleString("en"), session.design_cost > 0 && `each costs ${session.design_cost} solves`),
    fact("Estimated error", level(session.error_estimate), session.error),
    fact("Tolerance", level(session.tol), `method ${session.method}`),
    noise_estimate !== null && fact("Noise", level(noise_estimate), "rms"),
    reachable_tol > session.tol && fact("Tolerance within reach", level(reachable_tol)),
    coverage(session),
    fact("Band", bandText(session)),
    shape && fact("Response", shape.join(" × "), kind),
  ];
}

export class Results {
  /** Places that the live page fills. */
  slots = { actions: el("div.actions"), advice: el("div"), tables: el("div.tables") };
  #title = el("div.title");
  #summary = el("p.summary", { role: "status" });
  #facts = el("dl.facts");
  #findings = el("div");
  #key = el("p.key");
  #sweep = el("div.plot.sweep");
  #smith = el("div.plot.smith");
  #smithHint = hint("Choose a reflection, such as S11, to see it here.");
  #smithCard = card("Smith chart", this.#smith, this.#smithHint);
  #convergence = el("div.plot.convergence");
  #resonances = el("div.resonances");
  #resonanceCount = el("small");
  #shownDesign = el("small");
  /** For the parts that take a fit, and so lag behind the sliders: the design that each shows. */
  #fittedAt = new Map();
  #requests = el("div");
  #failures = el("div");
  #waiting = hint("Drawing the plots…");
  #empty = el("div.card.waiting", {}, this.#waiting);
  #plots = el("div.plots", { hidden: true });
  #decibels = this.#switch(true);
  #unwrap = this.#switch(false);
  #delay = this.#switch(false);
  #view = null;

  /** `onWant` is called when other entries, another zoom or design are wanted; `onSample` with a clicked sample's number. */
  constructor({ held = null, heldDesigns = null, onWant = () => {}, onSample = () => {} }) {
    Object.assign(this, { onWant, onSample });
    this.picker = new Picker(held, () => {
      this.#draw();
      onWant();
    });
    this.designs = new DesignCard(heldDesigns, () => {
      this.#dimStale();
      onWant();
    });
    this.transient = new TransientCard(held === null, onWant);
    this.#delay.addEventListener("change", () => {
      this.#unwrap.disabled = this.#delay.checked;
      onWant();
    });
    const labelled = [[this.#decibels, "dB"], [this.#unwrap, "Unwrap phase"], [this.#delay, "Group delay"]];
    const switches = el("div.switches", {}, labelled.map((parts) => el("label", {}, parts)));
    const response = card("Response", el("div.toolbar", {}, this.picker.element, switches), this.#sweep, this.#key);
    const side = [this.#smithCard, card("Convergence", this.#convergence), card("Resonances", this.#resonances)];
    side.at(-1).querySelector("h2").append(this.#resonanceCount);
    response.querySelector("h2").append(this.#shownDesign);
    fill(this.#plots, this.designs.element, response, el("div.side", {}, side), this.transient.element);
    fill(this.slots.tables, card("Pending requests", this.#requests));
    const heading = el("div.heading", {}, this.#title, this.slots.actions);
    const body = [this.slots.advice, this.#findings, this.#empty, this.#plots, this.#failures, this.slots.tables];
    this.element = el("div.stack", {}, heading, this.#summary, this.#facts, body);
  }

  get zoom() {
    return this.#sweep.layout ? zoomOf(this.#sweep) : null;
  }

  get wantsDelay() {
    return this.#delay.checked;
  }

  showTransient(transient, design) {
    this.#dimStale([this.transient.element, design]);
    return this.transient.show(transient, this.session, this.picker.chosen);
  }

  showSession(session) {
    this.session = session;
    this.designs.showSession(session);
    refill(this.#title, [session.name, session.status, session.stop_reason], () => [el("h1", {}, session.name), statusBadge(session)]);
    // The summary goes on to quote the findings, which have their own card here.
    const [status] = session.summary.split(session.findings[0]?.message);
    refill(this.#summary, status, () => status.trim());
    refill(this.#facts, session, () => facts(session));
    refill(this.#findings, session.findings, () => {
      const items = session.findings.map(({ kind, message }) => el("li", {}, el("span.badge.stopped", {}, words(kind)), message));
      return items.length > 0 && card("Findings", el("ul.findings.scroll", {}, items));
    });
  }

  async showView(view) {
    const sizes = view.entries.flatMap(({ samples }) => samples.magnitude);
    // Zero has no decibels.
    if (!this.#view?.samples.length && sizes.length && !sizes.some(Boolean)) this.#decibels.checked = false;
    // A zoom into the old band may show nothing of the new one.
    if (this.zoom && JSON.stringify(this.#view?.session.band) !== JSON.stringify(view.session.band)) {
      await Plotly.relayout(this.#sweep, { "xaxis.autorange": true });
    }
    this.#view = view;
    this.picker.show(view.session, view.entries.map(entryKey));
    this.#plots.hidden = !view.samples.length;
    this.#empty.hidden = !this.#plots.hidden;
    this.#waiting.textContent = "The plots start with the first sample.";
    await this.#draw();
  }

  showResonances(found, design) {
    this.#dimStale([this.#resonances, design]);
    fill(this.#resonanceCount, found.resonances?.length > 0 && `${found.resonances.length} in the band`);
    refill(this.#resonances, found, () => resonanceTable(found, this.session.unit, ({ frequency, q }) => {
      const factor = 1 + WIDTHS_SHOWN / q;
      zoomTo(this.#sweep, [Math.max(frequency / factor, this.session.band.min), Math.min(frequency * factor, this.session.band.max)]);
    }));
  }

  showActivity(activity) {
    const requests = activity.requests.map((request) => ({ ...request, expires_at: null }));
    refill(this.#requests, requests, () => requestTable(requests, this.session));
    refill(this.#failures, activity.failure_count, () => activity.failure_count > 0 && card("Failures", failureTable(activity, this.session)));
  }

  close() {
    for (const plot of [this.#sweep, this.#smith, this.#convergence]) if (plot.layout) Plotly.purge(plot);
    this.transient.close();
    this.designs.close();
    this.#view = null;
  }

  #dimStale(renewed) {
    if (renewed) this.#fittedAt.set(...renewed);
    for (const [element, design] of this.#fittedAt) {
      element.classList.toggle("stale", !isSameDesign(this.session.variables, design, this.designs.design));
    }
  }

  #switch(checked) {
    return el("input", { type: "checkbox", checked, onchange: () => this.#draw() });
  }

  async #draw() {
    const view = this.#view;
    if (!view?.samples.length) return;
    const lines = view.entries.filter((entry) => this.picker.chosen.has(entryKey(entry))).map((entry) => (
      { ...entry, name: entryName(entryKey(entry), view.session), colour: this.picker.chosen.get(entryKey(entry)) }
    ));
    const reflections = lines.filter(({ output, input }) => output === input);
    const hasSmith = view.session.parameter === "S";
    this.#smithCard.hidden = !hasSmith;
    this.#smithHint.hidden = reflections.length > 0;
    this.#showKey(view, lines);
    this.designs.showEntries([...this.picker.chosen.keys()]);
    fill(this.#shownDesign, view.design && `at ${designText(view.design, view.session.variables)}`);
    const isFirst = !this.#sweep.layout;
    const scales = { decibels: this.#decibels.checked, unwrap: this.#unwrap.checked, delay: this.#delay.checked };
    const { session, samples, design, estimate, convergence } = view;
    // Thousands of markers are slow to draw, so a plot that would not change is left alone.
    await Promise.all([
      isNewTo(this.#sweep, [session, samples, design, estimate, lines, scales]) && drawSweep(this.#sweep, view, lines, scales),
      isNewTo(this.#convergence, [session, convergence]) && drawConvergence(this.#convergence, view),
      hasSmith && isNewTo(this.#smith, [samples, design, reflections]) && drawSmith(this.#smith, view, reflections),
      design && this.designs.showView(view),
    ]);
    if (!isFirst || !this.#view) return;
    this.#sweep.on("plotly_relayout", () => this.onWant());
    this.#sweep.on("plotly_click", ({ points }) => points[0].customdata && this.onSample(points[0].customdata));
  }

  #showKey({ samples, session, design }, lines) {
    const marks = new Set(samples.map(({ mark }) => mark));
    const zero = lines.filter((line) => !line.samples.magnitude.some(Boolean)).map(({ name }) => name);
    const notes = [
      lines.some(({ model }) => model.frequencies.length) ? "— model" : "no model yet",
      design ? "● sample at this design; the last panel has all" : "● sample",
      marks.has("repeat") && "◇ repeat",
      marks.has("outlier") && el("span.bad", {}, "✖ outlier, left out of the fit"),
      samples.length < session.sample_count && `${samples.length} of ${session.sample_count} samples drawn`,
      zero.length > 0 && `${zero.join(", ")}: 0 at every sample`,
    ];
    fill(this.#key, notes.map((note) => note && el("span", {}, note)), el("span.how", {}, "Drag to zoom, double-click to go back"));
  }
}
