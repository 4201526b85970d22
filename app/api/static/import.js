// The import form: what a chosen file holds, its plan, and what importing it did.

import { call, wasRefused } from "./api.js";
import { byId, element, facts, fill, filledIn, note } from "./dom.js";
import { inFormWords, planFacts, revealBoxes } from "./import-words.js";

// Planning uploads the whole file, so a larger one is planned only by a dry run.
const MAX_PLANNED_BYTES = 50_000_000;
const LISTED_FAULTS = 20;
let isKindChosen = false;
let planning = 0;

export function setUpImport(changed) {
  byId("file").onchange = () => {
    fill(byId("upload-result"));
    showPlan();
  };
  byId("kind").onchange = () => {
    isKindChosen = true;
    showOptions();
    showPlan();
  };
  byId("upload").onsubmit = async (event) => {
    event.preventDefault();
    const query = optionsOf(event.target, event.submitter);
    const result = byId("upload-result");
    const buttons = event.target.querySelectorAll("button");
    for (const button of buttons) button.disabled = true;
    planning += 1;
    isKindChosen = false;
    fill(byId("upload-plan"));
    fill(result, note(query.dry_run ? "Reading the file…" : "Importing…"));
    try {
      fill(result, summarise(await call("POST", `imports/${byId("kind").value}`, { query, file: byId("file").files[0] })));
      changed();
    } catch (error) {
      const text = query.dry_run || wasRefused(error)
        ? `Nothing was stored. ${error.message}`
        : `The import was not confirmed. ${error.message} It may still be running, or have stored the whole file. Importing again is safe.`;
      fill(result, element("p", { class: "error" }, inFormWords(text)), faults(error.faults));
      revealBoxes(text);
    } finally {
      for (const button of buttons) button.disabled = false;
      result.firstElementChild.scrollIntoView({ block: "nearest" });
    }
  };
}

function showOptions() {
  for (const label of document.querySelectorAll("[data-for]")) {
    label.hidden = label.control.disabled = !label.dataset.for.includes(byId("kind").value);
  }
}

function optionsOf(form, submitter) {
  const options = filledIn(form, submitter);
  for (const { name } of form.querySelectorAll("textarea")) {
    if (name in options) options[name] = options[name].split(/\r?\n/).filter(Boolean).map((line) => (line === "''" ? "" : line));
  }
  return options;
}

async function showPlan() {
  const file = byId("file").files[0];
  const place = byId("upload-plan");
  const request = (planning += 1);
  if (!file) return fill(place);
  if (file.size > MAX_PLANNED_BYTES) return fill(place, note("This file is large. A dry run shows how it would be read."));
  fill(place, note("Looking at the file…"));
  const query = isKindChosen ? { kind: byId("kind").value } : {};
  const plan = await call("POST", "imports/plan", { query, file }).catch((error) => ({ refusal: error.message, notes: [] }));
  if (request !== planning) return;
  if (plan.kind) byId("kind").value = plan.kind;
  showOptions();
  fill(
    place,
    element("dl", {}, facts({ "Looks like": [plan.holds, plan.source].filter(Boolean).join(", from "), ...planFacts(plan.plan_parameters) })),
    plan.refusal && advice(`Without options it would be refused: ${plan.refusal}`),
    plan.notes.map(advice),
  );
}

function summarise(summary) {
  // `replaced` includes the repeats, which replace nothing.
  const { read, stored, repeats, replaced, skipped } = summary;
  const numbers = { read, stored, ...(repeats && { "kept as repeats": repeats }), replaced: replaced - repeats, skipped };
  const counts = Object.entries(numbers).map(([name, number]) => `${number.toLocaleString("en")} ${name}`);
  return [
    element("h3", {}, summary.dry_run ? "Dry run: nothing was stored" : "Imported"),
    element("dl", {}, facts({
      Rows: counts.join(", "),
      Format: [summary.format, summary.encoding].filter(Boolean).join(", "),
      ...planFacts(summary.plan_parameters),
    })),
    element("ul", { class: "faults", "aria-label": "The first rows" }, summary.first_rows.map((row) => element("li", {}, inWords(row)))),
    ...summary.notes.map(advice),
    faults(summary.bad_rows),
  ];
}

const advice = (message) => note(inFormWords(message));
const inWords = (row) => Object.entries(row).filter(([, value]) => value !== null)
  .map(([name, value]) => `${name.replace("_id", "")} ${name === "timestamp" ? new Date(1000 * value).toISOString().slice(0, 10) : JSON.stringify(value)}`).join(", ");

function faults(list = []) {
  const lines = list.slice(0, LISTED_FAULTS).map((one) => `${one.location}: ${inFormWords(one.message)}`);
  if (list.length > LISTED_FAULTS) lines.push("…");
  return element("ul", { class: "faults" }, lines.map((line) => element("li", {}, line)));
}
