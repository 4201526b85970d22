// Keeps the keyboard's place when the control that has the focus is redrawn, hidden or disabled.
//
// The focus goes to the control with the same `data-key`, or else to the one that is now at the same position, such as
// the same button of the next row. No view has to do anything for this.

import { topLayer } from "./dom.js";

const CONTROLS = "a[href], button, input, select, textarea, summary";
// The last place of the focus in the page, and in each dialog.
const places = new Map();
// A container that holds the focus while none of its controls can.
let standIn = null;

const layerOf = (node) => node.closest("dialog") ?? document.body;
const isUsable = (node) => node.checkVisibility() && !node.disabled;

function remember(control) {
  const containers = [];
  for (let node = control.parentElement; node && layerOf(control).contains(node); node = node.parentElement) {
    containers.push({ node, position: [...node.querySelectorAll(CONTROLS)].indexOf(control) });
  }
  places.set(layerOf(control), { control, containers, isByKeyboard: control.matches(":focus-visible") });
}

function successorOf({ control, containers }) {
  if (isUsable(control)) return control;
  const container = containers.find(({ node }) => node.checkVisibility());
  if (!container) return null;
  const controls = [...container.node.querySelectorAll(CONTROLS)];
  const { key } = control.dataset;
  const isStop = (one) => one.tabIndex >= 0 && isUsable(one);
  return controls.find((one) => key && one.dataset.key === key && isUsable(one))
    ?? controls.slice(Math.max(container.position, 0)).find(isStop)
    ?? controls.findLast(isStop)
    ?? container.node;
}

function restore() {
  const active = document.activeElement;
  const isLost = active === document.body || active === standIn || !isUsable(active);
  const place = places.get(topLayer());
  const successor = isLost && place && successorOf(place);
  if (!successor || successor === active) return;
  standIn = successor === place.control || successor.matches(CONTROLS) ? null : successor;
  if (standIn) standIn.tabIndex = -1;
  successor.focus({ preventScroll: !place.isByKeyboard });
}

export function keepFocus() {
  document.addEventListener("focusin", ({ target }) => target !== standIn && remember(target));
  // A click on the background gives up the focus on purpose.
  document.addEventListener("pointerdown", ({ target }) => target.closest(CONTROLS) || places.delete(layerOf(target)));
  new MutationObserver(restore).observe(document.body, { subtree: true, childList: true, attributeFilter: ["hidden", "disabled", "open"] });
}

// Makes a group of buttons one stop for Tab, at first on `current`. The arrow keys, Home and End move inside it.
export function asOneStop(group, current) {
  const buttons = [...group.children];
  const stopAt = (chosen) => buttons.forEach((button) => (button.tabIndex = button === chosen ? 0 : -1));
  stopAt(current);
  group.addEventListener("focusin", ({ target }) => buttons.includes(target) && stopAt(target));
  group.addEventListener("keydown", (event) => {
    const at = buttons.indexOf(event.target);
    const next = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (next === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    buttons[next]?.focus();
  });
  return group;
}
