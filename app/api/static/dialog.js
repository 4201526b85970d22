// The dialog about one item, whose content each view makes in its own way.

import { latestOnly } from "./actions.js";
import { byId, fill, nameOf } from "./dom.js";

let opened;

const refresh = latestOnly(() => opened.describe(opened.item), (content) => fill(byId("detail-body"), content));

export const refreshDialog = () => byId("detail").open && refresh();

export async function openDialog(item, describe) {
  opened = { item, describe };
  await refresh();
  byId("detail-title").textContent = nameOf(opened.item);
  if (!byId("detail").open) byId("detail").showModal();
  byId("detail").querySelector("button").focus();
}
