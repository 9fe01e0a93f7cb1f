// The report: a session's results, from the data in the page itself.
import { entryKey } from "./format.js";
import { Results } from "./results.js";

const content = JSON.parse(document.getElementById("content").textContent);
const written = new Date(content.written_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
document.getElementById("written").textContent = `Report of ${written}, version ${content.version}`;

const results = new Results({
  held: content.view.entries.map(entryKey),
  onWant: () => content.transients.forEach((transient) => results.showTransient(transient)),
});
document.querySelector("main").replaceChildren(results.element);
results.slots.tables.hidden = !content.activity.requests.length;
results.showSession(content.view.session);
results.showResonances(content.resonances);
results.showActivity(content.activity);
await results.showView(content.view);
