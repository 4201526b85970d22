// The service words an import's advice for the command line. This puts it in the words of the import form.

import { byId } from "./dom.js";

// A flag, and maybe its value: a word of the shell, which may have quoted parts.
const FLAG = /(?<![\w'-])(its |file's )?--([a-z]+(?:-[a-z]+)*)(?:([= ])((?:'[^']*'|"'"|[^\s';])+))?/g;
const COMMAND = /`sfr import (ratings|events|items)\b[^`]*`/g;
// These follow a flag in a sentence, and are not its value.
const PROSE = new Set(["and", "can", "for", "if", "is", "or", "takes", "to", "would"]);

const boxOf = (name) => byId("upload").elements.namedItem(name.replaceAll("-", "_"));
const unquoted = (word) => word.replace(/'([^']*)'|"(')"/g, "$1$2");

// "pass --scale=1:10" becomes "pass “1:10” in the box “scale”".
export function inFormWords(message) {
  return message.replace(FLAG, describeFlag).replace(COMMAND, (_, kind) => `“${byId("kind").querySelector(`[value=${kind}]`).text}” under “It holds”`);
}

function describeFlag(whole, owner, name, separator = "", word = "") {
  const box = boxOf(name);
  if (!box) return whole;
  const place = `the ${box.type === "checkbox" ? "tick " : ""}box “${name}”`;
  if (owner) return `${owner}${name} in ${place}${separator}${word}`;
  if (!word || box.type === "checkbox" || (separator === " " && PROSE.has(word))) return `${place}${separator}${word}`;
  // Punctuation after a value belongs to the sentence, unless it is the whole value.
  const [, value, punctuation] = word.match(/^(.+?)([.,:)]*)$/s);
  return `“${unquoted(value)}” in ${place}${punctuation}`;
}

// A plan as the boxes that say the same, each with its values.
export const planFacts = (parameters = {}) =>
  Object.fromEntries(Object.entries(parameters).map(([name, values]) =>
    [`Box “${name.replaceAll("_", "-")}”`, boxOf(name)?.type === "checkbox" ? "ticked" : values.map((value) => value || "''").join("\n")]));

// Opens "More options" if a message names one of its boxes.
export function revealBoxes(message) {
  for (const [, , name] of message.matchAll(FLAG)) {
    const folded = boxOf(name)?.closest("details");
    if (folded) folded.open = true;
  }
}
