// The live page of one session.
import { call, get, may } from "./api.js";
import { button, card, el, fill, hint, refill } from "./dom.js";
import { downloadResults, uploadFile } from "./files.js";
import { designText, level } from "./format.js";
import { dialog } from "./forms.js";
import { notify, repeat } from "./live.js";
import { MAX_TYPED_PORTS, ReadingPanel } from "./reading.js";
import { Results } from "./results.js";
import { SampleList } from "./samples.js";
import { changeSettings } from "./settings.js";
import { designQuery } from "./space.js";
import { workerTable } from "./tables.js";

const POLL_MS = 1000;
// Loops that follow the poll call the server only when what they show has changed.
const FOLLOW_MS = 250;

let plotly;

/** Five megabytes that the list of sessions does without. */
function loadPlotly() {
  plotly ??= new Promise((onload, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The plots' script did not load."));
    };
    document.head.append(el("script", { src: "static/plotly.min.js", onload, onerror }));
  });
  return plotly;
}

function revision({ updated_at, fitting, sample_count }) {
  return [updated_at, fitting, sample_count];
}

/** `work`, skipped for as long as `inputs` gives what it gave at the last success. */
function onChangeOf(inputs, work) {
  let done;
  return async () => {
    const wanted = JSON.stringify(inputs());
    if (wanted === done) return;
    await work();
    done = wanted;
  };
}

class SessionPage {
  #workers = el("div");
  #advice = el("div");

  constructor(session, identity, signal) {
    Object.assign(this, { session, identity, signal, path: `sessions/${session.id}` });
    const refresh = () => this.refresh();
    const onWant = () => {
      this.redraw();
      this.retime();
      this.remap();
    };
    this.reading = new ReadingPanel(refresh);
    this.samples = new SampleList(may(identity, "admin"), () => this.relist(), refresh);
    this.results = new Results({ onWant, onSample: (number) => this.#pick(number) });
    fill(this.results.slots.advice, this.#advice, this.reading.element);
    this.results.slots.advice.className = "contents";
    this.results.slots.tables.append(card("Workers", this.#workers), this.samples.element);
    fill(this.results.designs.actions, may(identity, "admin") && button("Solve this design", () => this.#require()));
    signal.addEventListener("abort", () => {
      this.reading.close();
      this.results.close();
    });
  }

  start() {
    const follow = (inputs, work) => repeat(onChangeOf(() => [revision(this.session), inputs()], work), FOLLOW_MS, this.signal);
    this.#show(this.session);
    this.refresh = repeat(() => this.#poll(), POLL_MS, this.signal);
    this.relist = follow(() => this.samples.wanted, () => this.samples.update(this.session));
    this.redraw = follow(() => this.#viewQuery(), () => this.#draw());
    this.retime = follow(() => this.#transientQuery(), () => this.#drawTransient());
    this.remap = follow(() => this.results.designs.wantedMap, () => this.#drawMap());
    follow(() => this.#design, () => this.#listResonances());
  }

  get #design() {
    return this.results.designs.design;
  }

  async #listResonances() {
    const design = this.#design;
    this.results.showResonances(await get(`${this.path}/resonances`, { design: designQuery(design) }), design);
  }

  async #drawMap() {
    const wanted = this.results.designs.wantedMap;
    if (!wanted) return;
    const map = await get(`${this.path}/map`, { ...wanted, design: designQuery(wanted.design) });
    if (!this.signal.aborted) await this.results.designs.showMap({ ...wanted, ...map });
  }

  #viewQuery() {
    const { picker, zoom, wantsDelay } = this.results;
    // The server's own first choice, so that the first view is not fetched twice.
    const first = this.session.shape ? ["1,1", "2,1"].slice(0, this.session.shape[0]) : [];
    const entry = picker.chosen.size ? [...picker.chosen.keys()] : first;
    return { entry, min: zoom?.[0], max: zoom?.[1], group_delay: wantsDelay, design: designQuery(this.#design) };
  }

  #transientQuery() {
    const { wanted } = this.results.transient;
    return wanted && { ...wanted, entry: this.#viewQuery().entry, design: designQuery(this.#design) };
  }

  async #drawTransient() {
    const [query, design] = [this.#transientQuery(), this.#design];
    if (!query) return;
    const transient = await get(`${this.path}/transient`, query);
    if (!this.signal.aborted) await this.results.showTransient(transient, design);
  }

  async #draw() {
    const [view] = await Promise.all([get(`${this.path}/view`, this.#viewQuery()), loadPlotly()]);
    if (this.signal.aborted) return;
    this.samples.outliers = view.samples.filter(({ mark }) => mark === "outlier").map(({ number }) => number);
    await this.results.showView(view);
  }

  async #poll() {
    const [session, activity] = await Promise.all([get(this.path, { wait: false }), get(`${this.path}/activity`)]);
    this.#show(session);
    this.results.showActivity(activity);
    const isUnserved = !activity.workers.length && session.status === "running";
    refill(this.#workers, [activity.workers, isUnserved], () => [workerTable(activity.workers), isUnserved && this.#workerCommand()]);
  }

  #show(session) {
    this.session = session;
    this.results.showSession(session);
    const { status, stop_reason, shape, reachable_tol, tol } = session;
    refill(this.results.slots.actions, [status, stop_reason, shape, session.sample_count > 0], () => this.#actions());
    refill(this.#advice, [stop_reason, reachable_tol, tol], () => reachable_tol > tol && status !== "converged" && this.#noiseAdvice());
  }

  #pick(number) {
    this.samples.pick(number);
    notify(`Sample ${number} is now at the top of the list of samples, below.`);
  }

  #workerCommand() {
    const server = location.origin + location.pathname.replace(/\/$/, "");
    return [hint("Start one beside your solver:"), el("pre.command", {}, `nextfreq worker --server ${server} --session ${this.session.id} SOLVER-OPTIONS`)];
  }

  /** A click's action: one call, whose refusal is shown. */
  #act(method, path, body) {
    return () => call(method, this.path + path, body).catch((error) => notify(error.message)).then(this.refresh);
  }

  #noiseAdvice() {
    const { reachable_tol, tol } = this.session;
    const take = button(`Use tolerance ${reachable_tol}`, this.#act("PATCH", "", { tol: reachable_tol }), "primary");
    const text = `The tolerance of ${level(tol)} is too tight for the noise in these samples. The session can go on with a wider one.`;
    return el("div.advice", {}, el("p", {}, text), may(this.identity, "admin") && take);
  }

  #require() {
    const design = this.#design;
    const text = hint(`Workers will solve ${designText(design, this.session.variables, 12)} across the band, and the model is held to it. `
      + "A finished session goes on, once a worker asks.");
    dialog("Solve this design?", text, "Solve", () => call("POST", `${this.path}/require`, { design }).then(this.refresh));
  }

  #cancel() {
    const text = hint("Workers get no more frequencies. The samples and the model are kept, and you can resume later.");
    dialog("Cancel this sweep?", text, "Cancel sweep", () => call("POST", `${this.path}/cancel`).then(this.refresh));
  }

  #actions() {
    const { status, stop_reason, shape, sample_count } = this.session;
    const [isAdmin, isWorker] = [may(this.identity, "admin"), may(this.identity, "worker")];
    const isHeld = status === "paused" || ["cancelled", "solver_failures"].includes(stop_reason);
    const isTypable = status === "running" && (!shape || shape[0] * shape[1] <= MAX_TYPED_PORTS ** 2);
    return [
      isWorker && isTypable && button("Type in a reading", () => this.reading.open(this.session)),
      isWorker && button("Upload", () => uploadFile(this.session, this.refresh)),
      isAdmin && button("Settings", () => changeSettings(this.session, this.refresh)),
      isAdmin && status === "running" && button("Pause", this.#act("POST", "/pause")),
      isAdmin && isHeld && button("Resume", this.#act("POST", "/resume")),
      isAdmin && !stop_reason && button("Cancel", () => this.#cancel()),
      sample_count > 0 && button("Download", () => downloadResults(this.session, this.#design), "primary"),
    ];
  }
}

/** `key` is a session's id or name, as it stands in the address. */
export async function showSession(main, key, identity, signal) {
  const session = await get(`sessions/${key}`, { wait: false });
  if (signal.aborted) return;
  document.title = `${session.name} · nextfreq`;
  const page = new SessionPage(session, identity, signal);
  fill(main, page.results.element);
  page.start();
}
