// The merchandiser's view: the stored shelves, one of them in a form, and a preview of it before it is saved.

import { latestOnly, reporting } from "./actions.js";
import { call, wasRefused } from "./api.js";
import { byId, element, fill, nameOf, note } from "./dom.js";
import { rowNotes, ruleLabel } from "./rows.js";
import { addRule, readDefinition, showDefinition } from "./shelf-form.js";

const NEW_SHELF = { name: "", source: "recommendations" };
const TYPING_PAUSE = 250;
const form = byId("shelf-form");
let stored = [], typingTimer, isEdited = false;

const currentName = () => form.elements.name.value.trim();
const pathOf = (name) => `shelves/${encodeURIComponent(name)}`;

function say(text, { failed = false } = {}) {
  Object.assign(byId("shelf-status"), { textContent: text, className: failed ? "error" : "note" });
}

// A draft is sent under its own name, since the name decides who is in the control group.
const refreshPreview = latestOnly(
  () => {
    const name = currentName() || "draft";
    const user = byId("preview-user").value.trim();
    const item = byId("preview-item").value.split(";").map((part) => part.trim()).filter(Boolean);
    const json = { shelves: { [name]: readDefinition() }, ...(user && { copy_of: user }) };
    const known = user ? call("GET", `users/${encodeURIComponent(user)}/ratings`, { query: { limit: 1 } }) : null;
    return Promise.all([call("POST", "page", { query: { shelf: name, item }, json }), known]);
  },
  ([{ shelves, warnings }]) => {
    const doubts = warnings.filter(({ code }) => code !== "no_ratings").map(({ message }) => element("p", { class: "error" }, message));
    fill(byId("preview"), doubts, shelves.length ? shelves.map(previewRow) : note("This person has no interests yet."));
  },
  (error) => {
    const faults = (error.faults ?? []).map(({ location, message }) => `${location.split(".").slice(3).join(" ")}: ${message}`.replace(/^: /, ""));
    fill(byId("preview"), (faults.length ? faults : [error.message]).map((text) => element("p", { class: "error" }, text)));
  });

function previewRow(row) {
  const attributesOf = (entry) => Object.entries(entry.attributes).map(([name, value]) => `${name} ${value}`).join(", ");
  const entries = row.items.map((entry) =>
    element("li", {}, element("div", {}, element("strong", {}, nameOf(entry)), ruleLabel(entry), note(entry.reason)), note(attributesOf(entry))));
  return element("section", {},
    row.heading && element("h3", {}, row.heading),
    rowNotes(row),
    element("ol", { class: "ranked" }, entries.length ? entries : element("li", {}, note("Nothing passes."))));
}

function showStored() {
  const rows = stored.map((shelf) =>
    element("li", {}, element("div", {},
      element("button", { type: "button", class: "link", "data-key": shelf.name, onclick: reporting(() => edit(shelf)) }, shelf.name),
      note(shelf.source))));
  fill(byId("stored-shelves"), rows.length ? rows : element("li", {}, note("None yet.")));
  byId("delete-shelf").hidden = !stored.some((shelf) => shelf.name === currentName());
}

async function loadStored() {
  stored = (await call("GET", "shelves")).shelves;
  showStored();
}

function edit(shelf) {
  if (isEdited && !confirm("Drop the changes to this shelf?")) return;
  isEdited = false;
  showDefinition(shelf);
  showStored();
  say("");
  return refreshPreview();
}

export const isShelfEdited = () => isEdited;
export const refreshShelves = () => Promise.all([loadStored(), refreshPreview()]);

async function write(method, json, done) {
  const name = currentName();
  try {
    await call(method, pathOf(name), { json });
  } catch (error) {
    return say(wasRefused(error) ? `Not ${done}. ${error.message}` : `It may or may not have been ${done}. ${error.message} Trying again is safe.`, { failed: true });
  }
  isEdited = false;
  say(`The shelf ${name} is ${done}.`);
  await loadStored();
}

function previewSoon() {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(reporting(refreshPreview), TYPING_PAUSE);
}

showDefinition(NEW_SHELF);
form.addEventListener("input", () => {
  isEdited = true;
  say("Not saved yet.");
  showStored();
  previewSoon();
});
form.onsubmit = reporting((event) => {
  event.preventDefault();
  return write("PUT", readDefinition(), "saved");
});
byId("delete-shelf").onclick = reporting(() => confirm(`Delete the shelf ${currentName()}?`) && write("DELETE", undefined, "deleted"));
byId("new-shelf").onclick = reporting(() => edit(NEW_SHELF));
for (const button of form.querySelectorAll("[data-add]")) button.onclick = () => addRule(button.dataset.add);
for (const id of ["preview-user", "preview-item"]) byId(id).oninput = previewSoon;
