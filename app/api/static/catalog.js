// The operator's view of the catalog: search and filters, exposure, trends, and one item's facts.

import { latestOnly, reporting } from "./actions.js";
import { call, wasRefused } from "./api.js";
import { openDialog, refreshDialog } from "./dialog.js";
import { byId, count, element, facts, fill, filledIn, nameOf, note } from "./dom.js";
import { findItem, findItems, itemPath, showItem } from "./families.js";
import { recommendedUserRows } from "./users.js";
import { itemLink } from "./widgets.js";

const LISTED = 10;
const EXPOSED = 100;
const RELATED = 100;
let offset = 0;
// The ids of the items that are being hidden or shown.
const changing = new Set();

// The page adds what the data has: `scale`, `hasRatings` and `words`. It also adds `refresh`, since a group opens items too.
export const view = { open: reporting((item) => openDialog(item, describe)) };

function filters() {
  const { tag = "", where = "" } = filledIn(byId("filters"));
  const split = (text) => text.split(";").map((part) => part.trim()).filter(Boolean);
  return { tag: split(tag), where: split(where) };
}

const refreshItems = latestOnly(
  () => findItems({ ...filledIn(byId("filters")), ...filters(), limit: LISTED, offset }),
  ({ items, total, warnings }) => {
    byId("items-title").textContent = count(total, "item");
    showList("items", items, (item) => `Id ${item.item_id}, ${count(item.audience, "user")} at the last rebuild`);
    byId("previous").disabled = offset === 0;
    byId("next").disabled = offset + LISTED >= total;
    Object.assign(byId("filter-warnings"), { hidden: !warnings.length, textContent: warnings.map((one) => one.message).join("; ") });
  });

const refreshExposure = latestOnly(
  () => {
    byId("exposure-note").textContent = "Sampling users…";
    return call("GET", "exposure", { query: { ...filters(), entries: EXPOSED } });
  },
  ({ items, users, distinct_items }) => {
    byId("exposure-note").textContent = `In a sample of ${count(users, "user")}, whose top tens have ${count(distinct_items, "different item")}.`;
    showList("exposure", items, (item) => `In ${Math.round(100 * item.share)}% of the lists`);
  },
  (error) => {
    byId("exposure-note").textContent = "The sample could not be taken.";
    fill(byId("exposure"));
    throw error;
  });

const refreshTrending = latestOnly(
  () => call("GET", "trending", { query: { ...filters(), limit: LISTED, view: "basic" } }),
  ({ trending }) => showList("trending", trending, (item) => item.reason));

export const refreshCatalog = () => Promise.all([refreshItems(), refreshTrending(), refreshExposure(), refreshDialog()]);

function showList(id, items, detail) {
  fill(byId(id), items.length ? items.map((item) => row(item, detail(item))) : element("li", {}, note("Nothing passes.")));
}

function row(item, detail) {
  const isHidden = item.hidden || item.isHiddenByFamily;
  return element("li", { class: isHidden ? "is-hidden" : "" },
    element("div", {}, itemLink(view, item), note(detail), item.isHiddenByFamily && note(stateOf(item))), hideButton(item));
}

function stateOf(item) {
  if (item.hidden) return "Hidden: no answer names it.";
  if (!item.isHiddenByFamily) return "Hiding keeps it out of every answer, and deletes nothing.";
  return item.variant_of ? "Hidden with its product." : "Hidden, because all its variants are. Show brings them all back.";
}

function hideButton(item) {
  // A variant of a hidden product comes back only with that product.
  const canBeShown = item.hidden || (item.isHiddenByFamily && !item.variant_of);
  const verb = canBeShown ? "Show" : "Hide";
  const properties = { type: "button", "data-key": `hide ${item.item_id}`, "aria-label": `${verb} ${nameOf(item)}`, "aria-disabled": changing.has(item.item_id) };
  return element("button", { ...properties, onclick: reporting(() => setHidden(item, !canBeShown)) }, verb);
}

async function setHidden(item, hidden) {
  if (changing.has(item.item_id)) return;
  markChanging(item, true);
  try {
    await (hidden ? call("PUT", itemPath(item.item_id), { json: { hidden } }) : showItem(item));
  } catch (error) {
    const done = hidden ? "hidden" : "shown";
    throw new Error(wasRefused(error)
      ? `${nameOf(item)} was not ${done}. ${error.message}`
      : `${nameOf(item)} may or may not have been ${done}. ${error.message} Trying again is safe.`);
  } finally {
    markChanging(item, false);
  }
  // A hidden item leaves the lists, so the notice offers the way back.
  fill(byId("last-hidden"), element("p", {}, `${nameOf(item)} is hidden from everyone.`), hideButton({ ...item, hidden }));
  byId("last-hidden").hidden = !hidden;
  await view.refresh().catch((error) => {
    throw new Error(`${nameOf(item)} is ${hidden ? "hidden" : "shown"}, but the lists could not be loaded again. ${error.message}`);
  });
}

// An item can have a button in each list. `disabled` would take the keyboard's focus away from it.
function markChanging({ item_id }, isChanging) {
  if (isChanging) changing.add(item_id);
  else changing.delete(item_id);
  for (const button of document.querySelectorAll(`[data-key="${CSS.escape(`hide ${item_id}`)}"]`)) button.ariaDisabled = isChanging;
}

async function describe({ item_id }) {
  const path = itemPath(item_id);
  const related = (name) => findItems({ [name]: item_id, include_hidden: true, limit: RELATED });
  const [item, counts, variants, series] = await Promise.all([findItem(item_id), countsOf(path), related("variant_of"), related("series_of")]);
  const [product, users] = await Promise.all([
    item.variant_of && call("GET", itemPath(item.variant_of)),
    !item.hidden && !item.isHiddenByFamily && recommendedUserRows(view, item),
  ]);
  const list = (id, title, { items, total }) => total > 0 && element("section", {},
    element("h3", {}, title, total > items.length && `: the first ${items.length} of ${total}`),
    element("ol", { id, class: "ranked" }, items.map((one) => row(one, [`Id ${one.item_id}`, attributesOf(one)].filter(Boolean).join("; ")))));
  return [
    element("div", { class: "summary" }, note(stateOf(item)), hideButton(item)),
    element("dl", {}, facts({
      Id: item.item_id,
      "Variant of": product && itemLink(view, product),
      Tags: item.tags.join(", "),
      Attributes: attributesOf(item),
      "Users so far": counts || "none",
    })),
    item.description && element("p", { id: "description" }, item.description),
    list("variants", "Variants", variants),
    list("series", item.series ? `The series ${item.series}` : "Its series, as a rebuild learnt it", series),
    users && element("section", {},
      element("h3", {}, "Users for this item"),
      note("They lack it, and are the most likely to choose it. Each reason is worded for that user."),
      element("ol", { id: "item-users", class: "ranked" }, users)),
  ];
}

async function countsOf(path) {
  const total = (name, query) => call("GET", `${path}/${name}`, { query: { ...query, limit: 1 } }).then((page) => page.user_count);
  const asked = [["rated", total("ratings")], ...Object.entries(view.words.done).map(([kind, word]) => [word, total("events", { kind })])];
  const totals = await Promise.all(asked.map(([, answer]) => answer));
  return asked.flatMap(([word], k) => (totals[k] ? `${totals[k].toLocaleString("en")} ${word}` : [])).join(", ");
}

const attributesOf = (item) => Object.entries({ ...item.attributes, ...item.list_attributes }).map(([name, value]) => `${name} ${[value].flat().join(" or ")}`).join(", ");

function turnTo(place, refresh = refreshItems) {
  offset = place;
  return refresh();
}

byId("filters").onsubmit = reporting((event) => {
  event.preventDefault();
  return turnTo(0, refreshCatalog);
});
for (const name of ["q", "include_hidden"]) byId("filters").elements[name].oninput = reporting(() => turnTo(0));
byId("previous").onclick = reporting(() => turnTo(Math.max(offset - LISTED, 0)));
byId("next").onclick = reporting(() => turnTo(offset + LISTED));
