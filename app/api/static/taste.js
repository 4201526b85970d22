// What a person says of their own taste: More and Less, and the list of their preferences and restrictions.

import { reporting } from "./actions.js";
import { call } from "./api.js";
import { byId, element, fill, nameOf, note } from "./dom.js";
import { itemLink } from "./widgets.js";

const WANTS = { more: "More", less: "Less" };
const FILTERS = { tag: "Only with the tag", any_tag: "With one of the tags, such as", exclude_tag: "Nothing with the tag", where: "Only where" };

// `preference` is the one that bears on the item, and may be stored on another. Pressing its button undoes it.
export function preferenceButtons(view, item, preference) {
  const buttons = Object.entries(WANTS).map(([want, word]) => {
    const isSet = preference?.want === want;
    const onclick = () => (isSet ? view.remove({ ...preference, kind: "preference" }) : view.add(item, { kind: "preference", want }));
    const title = isSet ? `Undo: ${want} like ${nameOf(preference)}` : `${word} like ${nameOf(item)}`;
    return element("button", { type: "button", title, "aria-label": `${word} like ${nameOf(item)}`, "aria-pressed": isSet, "data-key": `${want} ${item.item_id}`, onclick }, word);
  });
  return element("div", { class: "rate wants" }, buttons);
}

export function showTaste(view) {
  const { preferences, restrictions } = view.person;
  const undo = (row, name) => element("button", { type: "button", "aria-label": `Undo ${name}`, onclick: () => view.remove(row) }, "Undo");
  const rows = [
    ...preferences.map((row) =>
      element("li", {}, element("div", {}, note(`${WANTS[row.want]} like`), itemLink(view, row)), undo(row, `${row.want} like ${nameOf(row)}`))),
    ...restrictions.map((row) =>
      element("li", {}, element("div", {}, note(FILTERS[row.filter]), row.value), undo(row, `the restriction ${row.value}`))),
  ];
  fill(byId("taste"), rows.length ? rows : element("li", {}, note("None yet. Press More or Less on an interest.")));
}

// A restriction is first tried as a filter, since a misspelt tag would restrict nothing.
export function setUpRestrictions(view) {
  const form = byId("restrict");
  form.onsubmit = reporting(async (event) => {
    event.preventDefault();
    const value = form.elements.restriction.value.trim();
    const filter = form.elements.filter.value;
    const problem = await call("GET", "items", { query: { [filter]: value, limit: 1 } }).then(({ warnings }) => warnings[0]?.message, (error) => error.message);
    Object.assign(byId("restrict-problem"), { hidden: !problem, textContent: problem ?? "" });
    if (problem) return;
    form.elements.restriction.value = "";
    await view.add({}, { kind: "restriction", filter, value });
  });
}
