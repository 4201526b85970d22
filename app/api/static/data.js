// The "Data and graph" dialog: the graph's state, rebuilds and imports.

import { call, wasRefused } from "./api.js";
import { byId, count, element, facts, fill, filledIn, note } from "./dom.js";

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
  byId("kind").onchange = () => {
    for (const label of document.querySelectorAll("[data-for]")) {
      label.hidden = label.control.disabled = !label.dataset.for.includes(byId("kind").value);
    }
  };
  byId("upload").onsubmit = async (event) => {
    event.preventDefault();
    const query = filledIn(event.target, event.submitter);
    const result = byId("upload-result");
    const buttons = event.target.querySelectorAll("button");
    for (const button of buttons) button.disabled = true;
    fill(result, note(query.dry_run ? "Reading the file…" : "Importing…"));
    try {
      fill(result, summarise(await call("POST", `imports/${byId("kind").value}`, { query, file: byId("file").files[0] })));
      changed();
    } catch (error) {
      const text = query.dry_run || wasRefused(error)
        ? `Nothing was stored. ${error.message}`
        : `The import was not confirmed. ${error.message} It may still be running, or have stored the whole file. Importing again is safe.`;
      fill(result, element("p", { class: "error" }, text), faults(error.faults));
    } finally {
      for (const button of buttons) button.disabled = false;
      if (document.activeElement === document.body) event.submitter?.focus();
    }
  };
}

function summarise(summary) {
  const counts = ["read", "stored", "replaced", "skipped"].map((name) => `${summary[name].toLocaleString("en")} ${name}`);
  return [
    element("h3", {}, summary.dry_run ? "Dry run: nothing was stored" : "Imported"),
    element("dl", {}, facts({
      Rows: counts.join(", "),
      Format: [summary.format, summary.encoding].filter(Boolean).join(", "),
      Columns: Object.entries(summary.columns).map(([role, name]) => `${role} = ${name}`).join(", "),
    })),
    element("ul", { class: "faults", "aria-label": "The first rows" }, summary.first_rows.map((row) => element("li", {}, inWords(row)))),
    ...summary.notes.map(note),
    faults(summary.bad_rows),
  ];
}

const inWords = (row) => Object.entries(row).filter(([, value]) => value !== null)
  .map(([name, value]) => `${name.replace("_id", "")} ${name === "timestamp" ? new Date(1000 * value).toISOString().slice(0, 10) : JSON.stringify(value)}`).join(", ");
const faults = (list = []) => element("ul", { class: "faults" }, list.map((one) => element("li", {}, `${one.location}: ${one.message}`)));
