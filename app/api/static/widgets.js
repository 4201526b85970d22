// Small pieces that the lists, the map and the detail share. `view` has the scale, person and actions.

import { element, nameOf } from "./dom.js";
import { asOneStop } from "./focus.js";

export function format(view, value, extraDigits = 0) {
  const span = view.scale.high - view.scale.low;
  return value.toFixed((span < 2 ? 2 : span < 50 ? 1 : 0) + extraDigits).replace("-", "−");
}

// The number is always there too, so colour is never the only sign. With no ratings, nothing is predicted.
export function badge(view, value, rated) {
  if (!rated && !view.hasRatings) return null;
  const share = (value - view.scale.low) / (view.scale.high - view.scale.low);
  const neutral = 0.6;
  const strength = share < neutral ? 1 - share / neutral : (share - neutral) / (1 - neutral);
  const style = { "--tint": `var(--${share < neutral ? "low" : "high"}-fill)`, "--strength": `${100 * strength}%` };
  return element("span", { class: "badge", style }, rated ? String(value) : `≈${format(view, value)}`);
}

export function itemLink(view, item) {
  const properties = { type: "button", class: "link", "data-key": item.item_id, onclick: () => view.open(item) };
  return element("button", properties, nameOf(item));
}

// The words for events: those of a shop, and those of any other site.
export const WORDS = {
  shop: {
    cart: "In the cart", again: "Buy again",
    do: { view: "View", like: "Add to cart", use: "Buy" },
    done: { view: "viewed", like: "added to the cart", use: "bought", dismiss: "not interested" },
  },
  other: {
    cart: "Saved", again: "Go back to",
    do: { view: "View", like: "Save", use: "Choose" },
    done: { view: "viewed", like: "saved", use: "chosen", dismiss: "not interested" },
  },
};

export function eventButton(view, item, kind) {
  const properties = { type: "button", "data-key": `${kind} ${item.item_id}`, "aria-label": `${view.words.do[kind]}: ${nameOf(item)}` };
  const isDone = view.person.events.some((event) => event.product_id === (item.product_id ?? item.item_id) && event.kind === kind);
  return element("button", { ...properties, class: isDone ? "did" : "", onclick: () => view.add(item, { kind }) }, view.words.do[kind]);
}

export function eventButtons(view, item) {
  return view.hasEvents && element("div", { class: "rate" }, Object.keys(view.words.do).map((kind) => eventButton(view, item, kind)));
}

export function dismissButton(view, item) {
  const label = `Not interested in ${nameOf(item)}`;
  return element("button", { type: "button", class: "dismiss", title: "Not interested", "aria-label": label, onclick: () => view.add(item, { kind: "dismiss" }) }, "✕");
}

export function ratingButtons(view, item) {
  if (!view.hasRatings) return null;
  const current = view.person.ratings.get(item.item_id)?.rating;
  const values = new Set([...steps(view), current ?? view.scale.high]);
  const buttons = [...values].sort((a, b) => a - b).map((value) =>
    element("button", {
      type: "button",
      "aria-pressed": value === current,
      "data-key": `${value} ${item.item_id}`,
      title: value === current ? "Remove this rating" : `Rate ${value}`,
      onclick: () => (value === current ? view.remove({ ...item, kind: "rating" }) : view.add(item, { kind: "rating", rating: value })),
    }, String(value)));
  const group = element("div", { class: `rate ${values.size > 7 ? "fine" : ""}`, role: "group", "aria-label": `Rate ${nameOf(item)}` }, buttons);
  return asOneStop(group, buttons.find((button) => button.ariaPressed === "true") ?? buttons[0]);
}

// Half stars are offered if the scale ends on one, or if this person has given one.
function steps({ scale: { low, high }, person }) {
  const isHalf = (value) => Math.abs(value % 1) === 0.5;
  const halves = [low, high, ...[...person.ratings.values()].map(({ rating }) => rating)].some(isHalf);
  if (halves && high - low <= 5 && Number.isInteger(2 * low) && Number.isInteger(2 * high)) {
    return Array.from({ length: 2 * (high - low) + 1 }, (_, k) => low + k / 2);
  }
  const whole = Math.floor(high) - Math.ceil(low) + 1;
  if (whole >= 3 && whole <= 11) return Array.from({ length: whole }, (_, k) => Math.ceil(low) + k);
  return [low, ...[1, 2, 3].map((k) => Number((low + (k * (high - low)) / 4).toPrecision(4))), high];
}
