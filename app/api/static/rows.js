// What a row of a page says of its shelf's rules, for the person's view and for a shelf's preview.

import { element, note } from "./dom.js";

const RULES = { pin: "pinned", promote: "promoted", boost: "boosted" };

export const ruleLabel = (entry) => entry.rule && element("span", { class: "rule" }, RULES[entry.rule]);
export const rowNotes = (row) => (row.control ? [note("This user is in the shelf's control group, and gets trending items.")] : []);
