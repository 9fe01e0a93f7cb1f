// The list of a session's samples, newest first, and retracting one.
import { call, get } from "./api.js";
import { button, card, el, fill, hint, pager, refill, table } from "./dom.js";
import { frequencyText, placeText, timeText, words } from "./format.js";
import { dialog, textField } from "./forms.js";
import { designCells, placeHeadings } from "./tables.js";

const PAGE_SIZE = 8;

export class SampleList {
  #body = el("div");
  element = card("Samples", this.#body);
  /** The number of the sample at the top, or null to follow the newest. */
  #top = null;
  #picked = null;
  #total = 0;
  /** The numbers of the samples that the fit leaves out. */
  outliers = [];

  /** `onWant` is called when another page is wanted, `onChange` after a retraction. */
  constructor(mayRetract, onWant, onChange) {
    Object.assign(this, { mayRetract, onWant, onChange });
    this.element.classList.add("wide");
  }

  get wanted() {
    return [this.#top, this.#picked, this.outliers];
  }

  pick(number) {
    this.#picked = number;
    this.#turnTo(number);
  }

  async update(session) {
    const fetchPage = () => {
      const top = this.#top ?? this.#total;
      const query = { values: false, offset: Math.max(top - PAGE_SIZE, 0), limit: Math.min(top, PAGE_SIZE) || PAGE_SIZE };
      return get(`sessions/${session.id}/samples`, query);
    };
    let page = await fetchPage();
    if (page.total !== this.#total) {
      this.#total = page.total;
      page = await fetchPage();
    }
    if (!page.total) return fill(this.#body, hint("There are none yet."));
    refill(this.#body, [page, this.wanted], () => [this.#table(page.samples.reverse(), session), this.#pager(page.samples)]);
  }

  #turnTo(top) {
    this.#top = top >= this.#total ? null : top;
    this.onWant();
  }

  #table(samples, session) {
    const rows = samples.map((sample) => [
      sample.number === this.#picked ? el("mark", {}, sample.number) : sample.number,
      [frequencyText(sample.frequency, session.unit), this.outliers.includes(sample.number) && el("span.badge.stopped", {}, "outlier")],
      ...designCells(sample.design, session),
      words(sample.reason),
      sample.worker,
      timeText(sample.received_at),
      sample.retracted ? "retracted" : this.mayRetract && button("Retract", () => this.#retract(sample, session), "link"),
    ]);
    return table(["No.", ...placeHeadings(session), "Chosen as", "Worker", "Received", "#"], rows);
  }

  #pager(samples) {
    const [top, bottom] = [samples[0].number, samples.at(-1).number];
    return this.#total > PAGE_SIZE && pager(
      `${top} to ${bottom} of ${this.#total}`,
      top < this.#total && (() => this.#turnTo(top + PAGE_SIZE)),
      bottom > 1 && (() => this.#turnTo(bottom - 1)),
    );
  }

  #retract(sample, session) {
    const { number } = sample;
    const fields = [
      hint(`The sample at ${placeText(sample, session)} leaves the model and stays in the history. The session is then judged again.`),
      textField("Reason", "reason"),
    ];
    dialog(`Retract sample ${number}`, fields, "Retract", async ({ reason }) => {
      await call("POST", `sessions/${session.id}/samples/${number}/retract`, { reason: reason.value });
      this.onChange();
    });
  }
}
