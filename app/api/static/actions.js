// How every action of the page reports a failure, and keeps a slow answer from replacing a newer one.

import { hideFailure, showFailureAt, startWaiting } from "./feedback.js";

// Shows that the action is under way, and its failure beside the control that started it.
export function reporting(action) {
  return async (...args) => {
    const control = controlOf(args[0]);
    const stopWaiting = startWaiting();
    hideFailure();
    try {
      await action(...args);
    } catch (error) {
      // A control that was redrawn meanwhile has passed the focus on to its successor.
      showFailureAt(control?.isConnected ? control : controlOf(), error.message);
    } finally {
      stopWaiting();
    }
  };
}

function controlOf(event) {
  const control = event?.submitter ?? (event?.target instanceof Element ? event.target : document.activeElement);
  return control === document.body ? null : control;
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
