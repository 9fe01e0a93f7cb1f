// The report: a session's results, from the data in the page itself.
import { entryKey } from "./format.js";
import { HeldLattice } from "./lattice.js";
import { Results } from "./results.js";
import { isSameDesign } from "./space.js";

const NOT_HELD = "the report holds this only for the designs listed under the sliders";

const content = JSON.parse(document.getElementById("content").textContent);
const written = new Date(content.written_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
document.getElementById("written").textContent = `Report of ${written}, version ${content.version}`;

const [{ view: firstView }] = content.featured;
const { variables } = firstView.session;
const lattice = content.lattice && new HeldLattice(content.lattice, firstView);

function heldDesigns() {
  const featured = content.featured.map(({ view }) => view.design);
  if (!lattice) return { featured: featured.slice(0, 1), stops: variables.map(({ name }) => [firstView.design[name]]), note: "There is no model yet." };
  const { stops, points } = content.lattice;
  const note = `The sliders snap to the ${stops.map(({ length }) => length).join(" × ")} designs that this file holds, with ${points} points to a line. `
    + "Nothing is interpolated between designs. The dashboard and the model give any design.";
  return { featured, stops, note };
}

function resultsAt(design) {
  return content.featured.find(({ view }) => isSameDesign(variables, view.design, design)) ?? {
    view: lattice.viewAt(design),
    resonances: { resonances: null, note: `T${NOT_HELD.slice(1)}.` },
    transients: content.featured[0].transients.map(({ kind }) => ({ kind, entries: [], note: NOT_HELD })),
  };
}

async function showResults() {
  const { design } = results.designs;
  const { view, resonances, transients } = resultsAt(design);
  results.showResonances(resonances, design);
  await results.showView(view);
  transients.forEach((transient) => results.showTransient(transient, design));
  const { wantedMap } = results.designs;
  if (wantedMap) await results.designs.showMap(lattice?.map(wantedMap) ?? { ...wantedMap, values: [], decibels: [] });
}

// A dragged slider asks faster than the plots are drawn, so only its latest wish is kept.
let drawing = Promise.resolve();
let isWanted = false;

function redraw() {
  if (isWanted) return;
  isWanted = true;
  drawing = drawing.then(() => new Promise((resolve) => setTimeout(resolve))).then(() => {
    isWanted = false;
    return showResults();
  }).catch(reportError);
}

const results = new Results({ held: firstView.entries.map(entryKey), heldDesigns: variables.length > 0 && heldDesigns(), onWant: redraw });
document.querySelector("main").replaceChildren(results.element);
results.slots.tables.hidden = !content.activity.requests.length;
results.showSession(firstView.session);
results.showActivity(content.activity);
redraw();
