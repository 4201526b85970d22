// Lists of users: those who are like a person, and those whom an item suits.

import { call } from "./api.js";
import { closeDialog } from "./dialog.js";
import { element, note, sentence } from "./dom.js";
import { itemPath } from "./families.js";
import { badge } from "./widgets.js";

const LISTED = 6;

export const userAddress = (userId) => `${location.pathname}#${new URLSearchParams({ user: userId })}`;
export const groupAddress = (userIds) => `${location.pathname}#${new URLSearchParams(userIds.map((id) => ["group", id])).toString() || "group"}`;

export function userLink(userId) {
  return element("a", { class: "link", href: userAddress(userId), "data-key": `user ${userId}`, onclick: closeDialog }, `User ${userId}`);
}

// One user with their predicted rating of an item, and the reason as they would read it.
export function userRow(view, { user_id, rating, reason }) {
  return element("li", {}, element("div", {}, userLink(user_id), note(reason)), badge(view, rating, false));
}

// A list of users is a side part of its screen, so a failure is shown in its place and the rest stays.
async function rowsOf(request, toRows, ifEmpty) {
  try {
    const answer = await request;
    const rows = toRows(answer);
    return rows.length ? rows : [element("li", {}, note(answer.warnings.map(({ message }) => sentence(message)).join(" ") || ifEmpty))];
  } catch (error) {
    return [element("li", {}, element("p", { class: "error" }, `The users could not be loaded. ${error.message}`))];
  }
}

export function similarUserRows(person) {
  const together = (userId) => person.userId !== null &&
    element("a", { class: "note", href: groupAddress([person.userId, userId]), "aria-label": `Choose together with user ${userId}` }, "Choose together");
  const row = ({ user_id, score, reason }) =>
    element("li", {}, element("div", {}, userLink(user_id), element("span", { class: "note" }, ` · similarity ${score.toFixed(2)}`), note(reason)), together(user_id));
  return rowsOf(person.ask("similar", { limit: LISTED }), ({ similar }) => similar.map(row), "Nobody yet. They are found by the items that this person has rated or chosen.");
}

export function recommendedUserRows(view, item) {
  const request = call("GET", `${itemPath(item.item_id)}/recommended-users`, { query: { limit: LISTED } });
  return rowsOf(request, ({ users }) => users.map((user) => userRow(view, user)), "Nobody who lacks it is likely to want it.");
}
