// How every action of the page reports a failure, and keeps a slow answer from replacing a newer one.

import { byId, element } from "./dom.js";

// Shows a failure where the user is looking.
export function reporting(action) {
  return async (...args) => {
    byId("alert").hidden = true;
    try {
      await action(...args);
    } catch (error) {
      if (byId("detail").open) byId("detail-body").prepend(element("p", { class: "error", role: "alert" }, error.message));
      Object.assign(byId("alert"), { hidden: false, textContent: error.message });
    }
  };
}

// Of calls that overlap, only the last one's answer or failure is shown. After `cancel`, none is.
export function latestOnly(load, show, showFailure = rethrow) {
  let latest = 0;
  async function refresh(...args) {
    const turn = ++latest;
    let loaded;
    try {
      loaded = await load(...args);
    } catch (error) {
      if (turn === latest) showFailure(error);
      return;
    }
    if (turn === latest) await show(loaded);
  }
  refresh.cancel = () => latest++;
  return refresh;
}

function rethrow(error) {
  throw error;
}
