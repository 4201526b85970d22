// One item for one person: how its prediction adds up, what HCP and kNN say, and similar items.

import { call } from "./api.js";
import { count, element, fill, nameOf, note } from "./dom.js";
import { productOf } from "./families.js";
import { preferenceButtons } from "./taste.js";
import { badge, eventButtons, format, itemLink, ratingButtons } from "./widgets.js";

const METHODS = { sfr: "SFR", hcp: "HCP", knn: "kNN" };
const TERMS = 8;
const SIMILAR = 6;
const GROUPINGS = { "By rating": byRating, "By center": byCenter };
let grouping = "By rating";

export async function describe(view, item) {
  const id = encodeURIComponent(item.item_id);
  const [stored, prediction, { similar }] = await Promise.all([
    call("GET", `items/${id}`),
    view.hasRatings ? predictionOf(view, `predictions/${id}`) : [],
    call("GET", `items/${id}/similar`, { query: { limit: SIMILAR, series: "next", ...view.person.filters } }),
  ]);
  const { description } = stored;
  const product = await productOf(stored);
  return [
    element("div", { class: "summary" },
      eventButtons(view, { ...item, product_id: product.item_id }),
      preferenceButtons(view, item, view.person.preferences.find((one) => one.item_id === item.item_id)),
      element("button", { type: "button", class: "link note", onclick: () => view.inspect(item) }, `Open in the catalog (id ${item.item_id})`)),
    description && element("p", { id: "description" }, description),
    ...prediction,
    similar.length > 0 && element("h3", {}, "Similar items"),
    element("ul", { id: "similar", class: "ranked" }, similar.map((entry) =>
      element("li", {}, element("div", {}, itemLink(view, entry), note(entry.reason))))),
  ];
}

async function predictionOf(view, route) {
  const methods = ["centers", ...Object.keys(METHODS)];
  const [centers, ...answers] = await Promise.all(methods.map((method) => view.person.ask(route, { method, explain: TERMS })));
  const [sfr] = answers;
  const { low, high, level } = sfr.interval;
  return [
    element("div", { class: "summary" },
      element("strong", { class: "big" }, format(view, sfr.rating, 1)),
      note(`predicted, and ${100 * level}% likely to be between ${format(view, low)} and ${format(view, high)}. ${count(sfr.support, "rating")} in the graph.`),
      ratingButtons(view, sfr)),
    element("p", {}, sfr.explanation.text),
    addingUp(view, sfr, centers),
    element("h3", {}, "Three methods, the same ratings"),
    comparison(view, answers),
    note(verdict(sfr)),
    sfr.neighbors.length > 0 && element("h3", {}, "Its neighbors in the graph"),
    element("ul", { class: "neighbors" }, sfr.neighbors.slice(0, 20).map((neighbor) =>
      element("li", {}, badge(view, neighbor.rating, neighbor.rated), itemLink(view, neighbor)))),
  ];
}

function addingUp(view, sfr, centers) {
  const section = element("section");
  const show = (name) => {
    grouping = name;
    const choices = Object.keys(GROUPINGS).map((one) =>
      element("button", { type: "button", "aria-pressed": one === name, "data-key": one, onclick: () => show(one) }, one));
    fill(section,
      element("div", { class: "heading" }, element("h3", {}, "How it adds up"), element("div", { class: "rate", role: "group", "aria-label": "Group the terms" }, choices)),
      waterfall(view, sfr, GROUPINGS[name](sfr.explanation, centers.explanation)));
  };
  show(grouping);
  return section;
}

function byRating({ contributions, others }) {
  return [...contributions.map((term) => [`${nameOf(term)}, rated ${term.rating}`, term.contribution]), ["All other ratings", others]];
}

// Both methods start from one baseline, so what the centers leave out is the difference.
function byCenter(whole, centers) {
  const total = (terms) => terms.reduce((sum, term) => sum + term.contribution, 0);
  const shown = centers.contributions.filter((term) => Math.abs(term.contribution) >= 0.005);
  const rest = total(whole.contributions) + whole.others - total(shown);
  return [...shown.map((term) => [`Center: ${nameOf(term)}`, term.contribution]), ["The rest of your taste", rest]];
}

function waterfall(view, { explanation, interval, rating }, terms) {
  const steps = [...terms, ["Kept inside the scale", explanation.clipping]].filter(([, amount]) => Math.abs(amount) > 2e-4);
  const totals = [explanation.baseline];
  for (const [, amount] of steps) totals.push(totals.at(-1) + amount);
  const axis = axisOver(Math.min(...totals, interval.low), Math.max(...totals, interval.high));
  const precise = (value) => format(view, value, 1);
  return element("table", { class: "chart waterfall" },
    row("Baseline", precise(explanation.baseline), axis.dot(explanation.baseline)),
    steps.map(([label, amount], k) =>
      row(label, `${amount > 0 ? "+" : ""}${precise(amount)}`, axis.bar(totals[k], totals[k + 1], amount > 0 ? "up" : "down"))),
    row("Prediction, with its interval", precise(rating), axis.bar(interval.low, interval.high, "range"), axis.dot(rating)));
}

function comparison(view, answers) {
  const axis = axisOver(view.scale.low, view.scale.high);
  const range = answers[0].neighbor_range;
  const band = () => range && axis.bar(range.low, range.high, "band");
  return element("table", { class: "chart comparison" },
    row("Rated neighbors", range ? `${range.low}–${range.high}` : "none", range && axis.bar(range.low, range.high, "range")),
    answers.map(({ method, basis, rating }) =>
      row(METHODS[method] + (basis === "graph" ? "" : " (falls back to a baseline)"), format(view, rating, 1), band(), axis.dot(rating))),
    row("", "", ...[view.scale.low, view.scale.high].map((end) => axis.tick(end))));
}

function verdict({ neighbor_range, beyond_neighbors }) {
  if (!neighbor_range) return "None of its neighbors is rated, so kNN has nothing to average.";
  return beyond_neighbors
    ? "SFR lands outside the range of the rated neighbors. kNN averages those, so it never can: this is the rating bound problem."
    : "kNN can never leave the range of the rated neighbors. SFR can, though here it stays inside.";
}

function axisOver(low, high) {
  const at = (value) => 3 + (94 * (value - low)) / (high - low || 1);
  const mark = (kind, value, style, text) => element("span", { class: kind, style: { left: `${at(value)}%`, ...style } }, text);
  return {
    dot: (value) => mark("dot", value),
    tick: (value) => mark("tick", value, {}, String(value)),
    bar: (a, b, kind) => mark(`bar ${kind}`, Math.min(a, b), { width: `${Math.abs(at(b) - at(a))}%` }),
  };
}

function row(label, number, ...marks) {
  return element("tr", {},
    element("th", { scope: "row" }, label),
    element("td", { class: "track", "aria-hidden": "true" }, marks),
    element("td", { class: "number" }, number));
}
