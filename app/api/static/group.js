// The view of a group: its members, whom the address names, and what they should choose together.

import { latestOnly, reporting } from "./actions.js";
import { call } from "./api.js";
import { view } from "./catalog.js";
import { refreshDialog } from "./dialog.js";
import { byId, element, fill, note, sentence } from "./dom.js";
import { groupAddress, userLink, userRow } from "./users.js";
import { itemLink } from "./widgets.js";

const MAX_MEMBERS = 10;
const LISTED = 10;

const members = () => [...new Set(new URLSearchParams(location.hash.slice(1)).getAll("group").filter(Boolean))];

function setMembers(userIds) {
  location.assign(groupAddress(userIds));
}

function showInsteadOfList(message) {
  fill(byId("group-notes"), message);
  fill(byId("group-list"));
}

const refreshList = latestOnly(
  (user) => call("GET", "groups/recommendations", { query: { user, limit: LISTED, series: "next" } }),
  ({ recommendations, warnings }) => {
    const doubts = warnings.filter(({ code }) => code !== "no_ratings").map(({ message }) => note(sentence(message)));
    fill(byId("group-notes"), doubts, !recommendations.length && note("Nothing is left that suits all of them."));
    fill(byId("group-list"), recommendations.map((entry) =>
      element("li", {}, element("h3", {}, itemLink(view, entry)), element("ul", { class: "ranked members" }, entry.members.map((member) => userRow(view, member))))));
  },
  (error) => showInsteadOfList(element("p", { class: "error", role: "alert" }, `The list could not be loaded. ${error.message}`)));

export function refreshGroup() {
  const userIds = members();
  const remove = (userId) => setMembers(userIds.filter((one) => one !== userId));
  fill(byId("members"), userIds.map((userId) =>
    element("li", {}, element("div", {}, userLink(userId)), element("button", { type: "button", "aria-label": `Remove user ${userId}`, onclick: () => remove(userId) }, "Remove"))));
  refreshList.cancel();
  showInsteadOfList(note(userIds.length ? "Loading…" : "Add some users, and what suits all of them appears here."));
  return Promise.all([userIds.length > 0 && refreshList(userIds), refreshDialog()]);
}

byId("add-member").onsubmit = reporting(async (event) => {
  event.preventDefault();
  const userId = byId("member").value.trim();
  if (members().includes(userId)) throw new Error(`User ${userId} is in the group already.`);
  if (members().length >= MAX_MEMBERS) throw new Error(`A group has at most ${MAX_MEMBERS} members.`);
  // This fails for an unknown user, who would make the whole list fail.
  await call("GET", `users/${encodeURIComponent(userId)}/ratings`, { query: { limit: 1 } });
  if (byId("group").hidden) return;
  if (byId("member").value.trim() === userId) byId("member").value = "";
  setMembers([...members(), userId]);
});
