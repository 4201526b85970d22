// The "Data and graph" dialog: the graph's state, rebuilds and imports.

import { reporting } from "./actions.js";
import { call } from "./api.js";
import { byId, count, facts, fill } from "./dom.js";
import { setUpImport } from "./import.js";

export function showGraph(graph) {
  // `graph.events` is no number of events: a pair counts once, and not at all if it has a rating.
  const pairs = graph.events > 0 && `${count(graph.events, "pair")} of a user and an item with events and no rating`;
  const source = [graph.ratings > 0 && count(graph.ratings, "rating"), pairs].filter(Boolean).join(", and ");
  const built = graph.version && {
    Graph: `version ${graph.version}, ${graph.profile} profile`,
    "Built from": source,
    Size: `${count(graph.users, "user")}, ${count(graph.items, "item")} with a rating or an event, ${count(graph.edges, "edge")}`,
    ...(graph.warnings.length && { Note: graph.warnings.map((one) => one.message).join("; ") }),
    Built: `${new Date(graph.built_at).toLocaleString()}, in ${graph.build_seconds.toFixed(1)} s`,
  };
  fill(byId("graph-facts"), facts({
    ...(built ?? { Graph: "none yet" }),
    Pending: count(graph.pending_changes, "change"),
    Scale: (graph.ratings > 0 || !graph.events) && `${graph.scale.low} to ${graph.scale.high}`,
  }));

  const last = graph.last_rebuild;
  const progress = byId("rebuild-progress");
  progress.hidden = !isRebuilding(graph);
  if (last?.stage) progress.value = last.progress;
  else progress.removeAttribute("value");
  byId("rebuild-status").textContent = {
    queued: "Waiting for a worker",
    running: `Running: ${last?.stage ?? "starting"}`,
    succeeded: `Built graph ${last?.graph_version}`,
    failed: `Failed: ${last?.error}`,
  }[last?.status] ?? "";
}

// The same number as the catalog view's, which is not the graph's.
export async function showCatalogSize() {
  const { total } = await call("GET", "items", { query: { limit: 1 } });
  byId("catalog-size").textContent = `The catalog lists ${count(total, "item")}: also those with no rating or event, but no variants and no hidden ones.`;
}

export const isRebuilding = (graph) => ["queued", "running"].includes(graph.last_rebuild?.status);

export function setUpData(changed) {
  byId("rebuild").onclick = reporting(() => call("POST", "graph/rebuilds").then(changed));
  setUpImport(changed);
}
