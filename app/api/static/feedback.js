// What the page says about any action: that it is under way, or why it failed.

import { byId, topLayer } from "./dom.js";

const MARGIN = 8;
const failure = byId("alert");
const loading = byId("loading");
let underWay = 0;

// Shows that the page is waiting, until the function that is returned is called.
export function startWaiting() {
  const change = (step) => {
    underWay += step;
    loading.hidden = underWay === 0;
    document.body.classList.toggle("waiting", underWay > 0);
  };
  if (loading.parentElement !== topLayer()) topLayer().append(loading);
  change(1);
  return () => change(-1);
}

export function hideFailure() {
  failure.hidden = true;
}

// The message floats under the control that failed, or over it if there is no room, and always inside the window.
// A modal dialog covers the rest of the page, so the message moves into it.
export function showFailureAt(control, message) {
  topLayer().append(failure);
  byId("alert-text").textContent = message;
  failure.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const { width, height } = failure.getBoundingClientRect();
  const anchor = control?.checkVisibility() ? control.getBoundingClientRect() : new DOMRect(clientWidth / 2, 0, 0, 0);
  const fitsBelow = anchor.bottom + height + 2 * MARGIN <= clientHeight;
  const top = fitsBelow ? anchor.bottom + MARGIN : anchor.top - height - MARGIN;
  const inside = (place, room) => `${Math.max(MARGIN, Math.min(place, room - MARGIN))}px`;
  failure.style.top = inside(top, clientHeight - height);
  failure.style.left = inside(anchor.x + (anchor.width - width) / 2, clientWidth - width);
}

byId("close-alert").onclick = hideFailure;
