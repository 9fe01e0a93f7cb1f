// Keeping a page up to date, and telling the user how that goes.
import { sentence } from "./format.js";

const NOTICE_MS = 8000;
// After work that took long, a loop rests this many times as long, so an open page cannot hog the server.
const REST_FACTOR = 2;

const troubles = new Map();
let noticeTimer;

function showTrouble(source, message) {
  if (message) troubles.set(source, message);
  else troubles.delete(source);
  const [first] = troubles.values();
  Object.assign(document.getElementById("trouble"), { hidden: !first, textContent: first ?? "" });
}

export function notify(message) {
  const notice = Object.assign(document.getElementById("notice"), { hidden: false, textContent: message });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (notice.hidden = true), NOTICE_MS);
}

/** Repeat `work`, one run at a time, until `signal` aborts. Returns a function that calls for a run now. */
export function repeat(work, intervalMs, signal) {
  let wake = () => {};
  let isDue = false;
  const run = async () => {
    try {
      await work();
      showTrouble(work, null);
    } catch (error) {
      if (signal.aborted) return;
      if (error.status === 401) dispatchEvent(new Event("unauthorized"));
      else showTrouble(work, `${sentence(error.message)} This page may be out of date; it keeps trying.`);
      if (error.status === undefined && !(error instanceof DOMException)) console.error(error);
    }
  };
  (async () => {
    for (let isFirst = true; !signal.aborted; isFirst = false) {
      const start = performance.now();
      isDue = false;
      if (isFirst || !document.hidden) await run();
      if (isDue) continue;
      await new Promise((resolve) => {
        wake = resolve;
        setTimeout(resolve, Math.max(intervalMs, REST_FACTOR * (performance.now() - start)));
      });
    }
  })();
  signal.addEventListener("abort", () => showTrouble(work, null));
  return () => {
    isDue = true;
    wake();
  };
}
