// Building elements. Strings always become text nodes, so no title can turn into markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name === "style") {
      for (const entry of Object.entries(value)) node.style.setProperty(...entry);
    } else if (name.startsWith("on")) {
      node.addEventListener(name.slice(2), value);
    } else {
      node.setAttribute(name, value);
    }
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter(Boolean));
}

// The dialog that is in front, or else the page.
export const topLayer = () => [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;

export const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
export const note = (text) => element("p", { class: "note" }, text);
export const nameOf = (item) => item.title ?? `Item ${item.item_id}`;
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
export const facts = (entries) => Object.entries(entries).filter(([, value]) => value).flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
export const filledIn = (form, submitter) => Object.fromEntries([...new FormData(form, submitter)].filter(([, value]) => value));
