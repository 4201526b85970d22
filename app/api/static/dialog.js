// The dialog about one item, whose content each view makes in its own way.

import { latestOnly } from "./actions.js";
import { byId, fill, nameOf } from "./dom.js";

let opened;

const refresh = latestOnly(
  () => opened.describe(opened.item),
  (content) => {
    fill(byId("detail-body"), content);
    byId("detail-title").textContent = nameOf(opened.item);
    if (opened.isNew) {
      opened.isNew = false;
      if (!byId("detail").open) byId("detail").showModal();
      byId("detail").querySelector("button").focus();
    }
  });

export const refreshDialog = () => byId("detail").open && refresh();

export function openDialog(item, describe) {
  opened = { item, describe, isNew: true };
  return refresh();
}

// Also keeps a dialog that is still loading from opening later, over another person or view.
export function closeDialog() {
  refresh.cancel();
  byId("detail").close();
}
