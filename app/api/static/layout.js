// Placing a graph's boxes so that linked ones are close and none overlap.
// A node has width, height and `side` (1 or -1); this gives it x and y. No step is random.

const GAP = 9;
const STEPS = 400;

export function layOut(nodes, edges, width) {
  const area = nodes.reduce((sum, node) => sum + (node.width + GAP) * (node.height + GAP), 0);
  const sideBySide = width > 620;
  const height = Math.max(260, ((sideBySide ? 2.1 : 1.6) * area) / width);
  seed(nodes, edges, width, height, sideBySide);
  for (let step = 0; step < STEPS; step++) {
    const heat = 1 - step / STEPS;
    for (const { from, to } of edges) pull(from, to, 0.05 * heat);
    for (const node of nodes) if (node.home) nudge(node, node.home, 0.12);
    // Pushing starts gently, so that boxes can still slip past each other to their own cluster.
    nodes.forEach((a, k) => nodes.slice(0, k).forEach((b) => push(a, b, 0.5 * (1 - heat))));
    for (const node of nodes) confine(node, width, height);
  }
  const placed = [];
  for (const node of nodes) placed.push(Object.assign(node, nearestFreeSpot(node, placed, width)));
  const top = Math.min(...nodes.map((node) => node.y - node.height / 2)) - GAP;
  for (const node of nodes) node.y -= top;
  return Math.max(...nodes.map((node) => node.y + node.height / 2)) + GAP;
}

// Centers get homes on a grid, positive ones first; the others start around their center.
function seed(nodes, edges, width, height, sideBySide) {
  const centers = inLinkedOrder(nodes.filter((node) => node.side), edges);
  const columns = Math.min(centers.length, Math.max(1, Math.round(width / 300)));
  const rows = Math.ceil(centers.length / columns);
  centers.forEach((center, k) => {
    const column = sideBySide ? Math.floor(k / rows) : k % columns;
    const row = sideBySide ? (column % 2 ? rows - 1 - (k % rows) : k % rows) : Math.floor(k / columns);
    const used = sideBySide ? Math.ceil(centers.length / rows) : columns;
    center.home = { x: ((column + 0.5) * width) / used, y: ((row + 0.5) * height) / rows };
    Object.assign(center, center.home);
  });
  edges.forEach(({ from, to }, k) => {
    to.x ??= from.x + 70 * Math.cos(2.4 * k);
    to.y ??= from.y + 55 * Math.sin(2.4 * k);
  });
}

function inLinkedOrder(centers, edges) {
  const around = (node) => [node, ...edges.filter((edge) => edge.from === node).map((edge) => edge.to)];
  const ordered = new Set();
  const visit = (center) => {
    if (ordered.has(center)) return;
    ordered.add(center);
    const own = around(center);
    centers.filter((other) => other.side === center.side && around(other).some((n) => own.includes(n))).forEach(visit);
  };
  [...centers].sort((a, b) => b.side - a.side).forEach(visit);
  return [...ordered];
}

function nudge(node, target, share) {
  node.x += (target.x - node.x) * share;
  node.y += (target.y - node.y) * share;
}

function pull(center, item, share) {
  if (!item.home) nudge(item, center, share);
}

// How far two boxes reach into each other along each axis.
const overlap = (a, b, gap) => [
  (a.width + b.width) / 2 + gap - Math.abs(a.x - b.x),
  (a.height + b.height) / 2 + gap - Math.abs(a.y - b.y),
];

function push(a, b, share) {
  const [across, down] = overlap(a, b, a.home || b.home ? 2.6 * GAP : 1.4 * GAP);
  if (across <= 0 || down <= 0) return;
  const [axis, amount] = across < 1.5 * down ? ["x", across] : ["y", down];
  const move = (a[axis] < b[axis] ? -1 : 1) * amount * share;
  a[axis] += move * (a.home ? 0.4 : 1);
  b[axis] -= move * (b.home ? 0.4 : 1);
}

function confine(node, width, height) {
  node.x = Math.min(Math.max(node.x, node.width / 2 + 2), width - node.width / 2 - 2);
  node.y = Math.min(Math.max(node.y, node.height / 2), height - node.height / 2);
}

// The forces only come close. This makes sure, and always ends since there is room below.
function nearestFreeSpot(node, placed, width) {
  for (let turn = 0; ; turn++) {
    const radius = 4 * Math.sqrt(turn);
    const spot = { ...node, x: node.x + radius * Math.cos(2.4 * turn), y: node.y + radius * Math.sin(2.4 * turn) };
    confine(spot, width, Infinity);
    if (placed.every((other) => Math.min(...overlap(spot, other, GAP)) <= 0)) return { x: spot.x, y: spot.y };
  }
}
