// The public API, and asking for its key when it wants one.

import { byId, sentence } from "./dom.js";

// The service may be under a proxy's path prefix.
const ROOT = new URL("..", import.meta.url);
let asking = null;

export async function call(method, path, { query = {}, json, file } = {}) {
  const key = sessionStorage.getItem("sfr-key");
  const headers = { ...(key && { "X-API-Key": key }), ...(json && { "Content-Type": "application/json" }) };
  const body = file ?? (json && JSON.stringify(json));
  const response = await send(`${path}?${parameters(query)}`, { method, headers, body });
  if (response.status === 204) return null;
  if (response.ok) {
    return response.json().catch(() => {
      throw new Error("The service's answer was cut off.");
    });
  }

  // A proxy's error is no problem document.
  const problem = await response.json().catch(() => null);
  if (response.status === 401 || (response.status === 403 && key)) {
    const reason = response.status === 403 ? "That key may only read." : key ? "That key is not right." : "";
    const alreadyReplaced = key !== sessionStorage.getItem("sfr-key");
    if (alreadyReplaced || (await (asking ??= replaceKey(reason).finally(() => (asking = null))))) return call(method, path, { query, json, file });
  }
  const detail = String(problem?.detail || `the service answered ${response.status}`);
  throw Object.assign(new Error(sentence(detail)), { status: response.status, faults: problem?.errors ?? [] });
}

function send(address, options) {
  return fetch(`${ROOT}${address}`, options).catch(() => {
    throw new Error("No answer came from the service.");
  });
}

// Whether a failed write certainly stored nothing. After any other failure it may have been committed,
// and only the answer lost, between the database and the service or on the way here.
export const wasRefused = (error) => error.status >= 400 && error.status < 500;

// A list is a repeated parameter.
const parameters = (query) => new URLSearchParams(Object.entries(query).flatMap(([name, value]) => [value].flat().map((one) => [name, one])));

// Returns whether there is a new key. It replaces the old one only once the service has accepted it,
// so a mistyped write key leaves a read key in place.
async function replaceKey(reason) {
  const key = await askForKey(reason);
  if (!key) return false;
  const { ok, status } = await send("scale", { headers: { "X-API-Key": key } });
  if (status === 401) return replaceKey("That key is not right.");
  if (!ok) throw new Error(`The key could not be checked: the service answered ${status}.`);
  sessionStorage.setItem("sfr-key", key);
  return true;
}

// Returns the key that is typed, or null after Cancel.
function askForKey(reason) {
  const dialog = byId("key");
  byId("key-note").textContent = `${reason} The key is kept in this tab only.`;
  byId("key-value").value = dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue ? byId("key-value").value.trim() : null);
  });
}
