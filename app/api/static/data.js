// The "Data and graph" dialog: the graph's state, rebuilds and imports.

import { call } from "./api.js";
import { byId, count, facts, fill } from "./dom.js";
import { setUpImport } from "./import.js";

export function showGraph(graph) {
  const size = ["rating", "event", "user", "item", "edge"].map((noun) => count(graph[`${noun}s`], noun)).join(", ");
  const built = graph.version && {
    Graph: `version ${graph.version}, ${graph.profile} profile`,
    Size: size,
    ...(graph.warnings.length && { Note: graph.warnings.map((one) => one.message).join("; ") }),
    Built: `${new Date(graph.built_at).toLocaleString()}, in ${graph.build_seconds.toFixed(1)} s`,
  };
  fill(byId("graph-facts"), facts({
    ...(built ?? { Graph: "none yet" }),
    Pending: count(graph.pending_changes, "change"),
    Scale: `${graph.scale.low} to ${graph.scale.high}`,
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

export const isRebuilding = (graph) => ["queued", "running"].includes(graph.last_rebuild?.status);

export function setUpData(changed) {
  byId("rebuild").onclick = () =>
    call("POST", "graph/rebuilds").then(changed, (error) => (byId("rebuild-status").textContent = error.message));
  setUpImport(changed);
}
