// The form of one shelf: filling it from a definition, and reading a definition from it.

import { byId, element } from "./dom.js";

const list = { read: (text) => text.split(";").map((part) => part.trim()).filter(Boolean), show: (values) => values.join("; ") };
const number = { read: Number, show: String, type: "number" };
const text = { read: (value) => value, show: String };

// Each field has its label, its kind, and an example.
const FILTERS = {
  tag: ["With every tag", list, "sale; tea"],
  any_tag: ["With any tag", list, ""],
  exclude_tag: ["Without the tags", list, ""],
  where: ["Where", list, "in_stock=true; price<20"],
};
const PERIOD = { from: ["From", text, "2027-03-01"], until: ["Until", text, "2027-04-01"] };
const OWN = {
  limit: ["Entries", number, "10"],
  diversity: ["Diversity, 0 to 1", number, "0"],
  control: ["Control group, 0 to 1", number, "0"],
  fields: ["Attributes to show", list, "price"],
  repeat_kind: ["Kinds of event, for again", list, "use"],
  ...FILTERS,
};
const RULES = {
  pin: { item_id: ["Item id", text, ""], position: ["Position", number, "1"], ...PERIOD },
  promote: { share: ["Share, 0 to 1", number, "0.25"], ...FILTERS, ...PERIOD },
  boost: { factor: ["Factor", number, "2"], ...FILTERS, ...PERIOD },
  cap: { attribute: ["Attribute", text, "brand"], max: ["At most", number, "2"], ...FILTERS, ...PERIOD },
};
// An input that is left as it was shown gives its value back exactly, even if that has a semicolon.
const shown = new WeakMap();

function inputs(fields, values) {
  return Object.entries(fields).map(([name, [label, kind, placeholder]]) => {
    const input = element("input", { "data-field": name, placeholder, ...(kind.type && { type: kind.type, step: "any" }) });
    input.value = values[name] ? kind.show(values[name]) : "";
    shown.set(input, { text: input.value, value: values[name] });
    return element("label", {}, label, input);
  });
}

function valuesIn(parent, fields) {
  const filled = [...parent.querySelectorAll("[data-field]")].filter((input) => input.value.trim());
  return Object.fromEntries(filled.map((input) => {
    const before = shown.get(input);
    return [input.dataset.field, input.value === before.text ? before.value : fields[input.dataset.field][1].read(input.value.trim())];
  }));
}

function ruleBox(kind, values) {
  const box = element("fieldset", { class: "fields", "data-rule": kind },
    element("legend", {}, kind[0].toUpperCase() + kind.slice(1)),
    inputs(RULES[kind], values),
    element("button", { type: "button", onclick: () => remove(box) }, "Remove rule"));
  return box;
}

function remove(box) {
  box.remove();
  byId("shelf-form").querySelector(`[data-add="${box.dataset.rule}"]`).focus();
  byId("shelf-form").dispatchEvent(new Event("input"));
}

export function addRule(kind) {
  const box = ruleBox(kind, {});
  byId("shelf-rules").append(box);
  box.querySelector("input").focus();
}

export function showDefinition(shelf) {
  const { elements } = byId("shelf-form");
  elements.name.value = shelf.name;
  elements.source.value = shelf.source;
  elements.series.checked = shelf.series === "next";
  byId("shelf-fields").replaceChildren(...inputs(OWN, shelf));
  byId("shelf-rules").replaceChildren(...Object.keys(RULES).flatMap((kind) => (shelf[kind] ?? []).map((rule) => ruleBox(kind, rule))));
}

export function readDefinition() {
  const { elements } = byId("shelf-form");
  const rulesOf = (kind) => [...byId("shelf-rules").querySelectorAll(`[data-rule="${kind}"]`)].map((box) => valuesIn(box, RULES[kind]));
  return {
    source: elements.source.value,
    series: elements.series.checked ? "next" : "all",
    ...valuesIn(byId("shelf-fields"), OWN),
    ...Object.fromEntries(Object.keys(RULES).map((kind) => [kind, rulesOf(kind)])),
  };
}
