// The list of sessions, with their workers.
import { get, may } from "./api.js";
import { button, el, fill, hint, pager, refill, table } from "./dom.js";
import { bandText, level, statusBadge, timeText } from "./format.js";
import { repeat } from "./live.js";
import { createSession } from "./settings.js";

const POLL_MS = 2000;
const PAGE_SIZE = 25;
const WORKERS_NAMED = 3;

/** Those that are solving come first. */
function workerNames(workers) {
  const sorted = [...workers].sort((a, b) => Math.sign(b.holding) - Math.sign(a.holding));
  const named = sorted.slice(0, WORKERS_NAMED).map(({ name, holding, last_seen }) => (
    el(holding ? "span.worker.busy" : "span.worker", { title: holding ? "Solving" : `Last seen ${timeText(last_seen)}` }, name)
  ));
  return [named, sorted.length > WORKERS_NAMED && `and ${sorted.length - WORKERS_NAMED} more`];
}

function sessionTable(sessions, workers) {
  const rows = sessions.map((session) => [
    el("a.name", { href: `#/sessions/${session.id}` }, session.name),
    Object.assign(statusBadge(session), { title: session.summary }),
    [bandText(session), ...session.variables.map(({ name }) => name)].join(" × "),
    session.sample_count,
    level(session.error_estimate),
    level(session.tol),
    workerNames(workers.filter(({ session_id }) => session_id === session.id)),
    timeText(session.updated_at),
  ]);
  return table(["Name", "Status", "Band", "#Samples", "#Estimated error", "#Tolerance", "Workers", "Updated"], rows);
}

export function showList(main, identity, signal) {
  document.title = "Sessions · nextfreq";
  let offset = 0;
  const turnTo = (first) => {
    offset = first;
    refresh();
  };
  const body = el("section.card.list", { ariaLabel: "Sessions" });
  const statuses = ["running", "paused", "converged", "stopped"].map((status) => el("option", {}, status));
  const filter = el("select", { ariaLabel: "Status", onchange: () => turnTo(0) }, el("option", { value: "" }, "Any status"), statuses);
  const actions = el("div.actions", {}, filter, may(identity, "admin") && button("New session", createSession, "primary"));
  fill(main, el("div.stack", {}, el("div.heading", {}, el("h1", {}, "Sessions"), actions), body));

  const refresh = repeat(async () => {
    const { sessions, total } = await get("sessions", { limit: PAGE_SIZE, offset, status: filter.value || null });
    if (offset && !sessions.length) return turnTo(0);
    const workers = await get("workers", { session: sessions.map(({ id }) => id) });
    const end = offset + sessions.length;
    refill(body, [sessions, workers, total, filter.value], () => [
      total ? sessionTable(sessions, workers) : hint(filter.value ? `No session is ${filter.value}.` : "There are no sessions yet. A session is one sweep of one band."),
      total > PAGE_SIZE && pager(`${offset + 1} to ${end} of ${total}`, offset > 0 && (() => turnTo(offset - PAGE_SIZE)), end < total && (() => turnTo(end))),
    ]);
  }, POLL_MS, signal);
}
