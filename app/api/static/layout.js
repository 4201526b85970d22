// Placing a graph's boxes so that none overlap, linked ones are close, and edges avoid other boxes.
// A node has width, height and `side` (1 or -1 for a center); this gives it x and y, the same
// ones each time. Returns the height that the drawing needs.

const GAP = 10;
const CANDIDATES = 600;
const ROUNDS = 5;
const CROSSING_COST = 400;

export function layOut(nodes, edges, width) {
  const centers = inLinkedOrder(nodes.filter((node) => node.side), edges);
  const columns = Math.min(centers.length, Math.max(1, Math.floor(width / 310)));
  centers.forEach((center, k) => {
    // Rows run back and forth, so that centers next in the order are next in space.
    const row = Math.floor(k / columns);
    const column = row % 2 ? columns - 1 - (k % columns) : k % columns;
    center.home = { x: ((column + 0.5) * width) / columns, y: 165 * row };
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const node of new Set([...centers, ...nodes])) place(node, nodes, edges, width);
  }
  const top = Math.min(...nodes.map((node) => node.y - node.height / 2)) - GAP;
  for (const node of nodes) node.y -= top;
  return Math.max(...nodes.map((node) => node.y + node.height / 2)) + GAP;
}

// Positive centers first, each followed by those that share an item with it.
function inLinkedOrder(centers, edges) {
  const around = (node) => [node, ...edges.filter((edge) => edge.from === node).map((edge) => edge.to)];
  const ordered = new Set();
  const visit = (center) => {
    if (ordered.has(center)) return;
    ordered.add(center);
    const own = around(center);
    centers.filter((other) => around(other).some((node) => own.includes(node))).forEach(visit);
  };
  [...centers].sort((a, b) => b.side - a.side).forEach(visit);
  return [...ordered];
}

// Moves one node to the cheapest free spot on a spiral, which goes on until it has found one.
function place(node, nodes, edges, width) {
  const others = nodes.filter((other) => other !== node && "x" in other);
  const drawn = edges.filter(({ from, to }) => others.includes(from) && others.includes(to));
  const linked = others.filter((other) =>
    edges.some(({ from, to }) => (from === node && to === other) || (from === other && to === node)));
  const anchor = node.home ?? linked[0];

  const cost = (spot) => {
    const crossings =
      drawn.filter(({ from, to }) => crosses(from, to, spot)).length +
      linked.flatMap((end) => others.filter((other) => other !== end && crosses(spot, end, other))).length;
    const lengths = linked.reduce((sum, end) => sum + distance(spot, end), 0);
    return CROSSING_COST * crossings + lengths + (node.home ? 1.2 * distance(spot, node.home) : 0);
  };
  let best = "x" in node ? { x: node.x, y: node.y, cost: cost(node) } : null;
  for (let turn = 0; turn < CANDIDATES || !best; turn++) {
    const radius = 9 * Math.sqrt(turn);
    const x = Math.min(Math.max(anchor.x + 1.4 * radius * Math.cos(2.4 * turn), node.width / 2), width - node.width / 2);
    const spot = { ...node, x, y: anchor.y + radius * Math.sin(2.4 * turn) };
    // Linked boxes keep further apart, so that their edge can be seen.
    if (others.some((other) => overlaps(spot, other, linked.includes(other) ? 2.4 * GAP : GAP))) continue;
    spot.cost = cost(spot);
    if (!best || spot.cost < best.cost) best = spot;
  }
  Object.assign(node, { x: best.x, y: best.y });
}

// Boxes are wide and low, so a step across counts for less than a step down.
const distance = (a, b) => Math.hypot(0.6 * (a.x - b.x), a.y - b.y);

const overlaps = (a, b, gap) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 + gap && Math.abs(a.y - b.y) < (a.height + b.height) / 2 + gap;

// Whether the line from a to b passes through the box: no axis, nor the line's normal, separates them.
function crosses(a, b, box) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const middle = { x: a.x + dx / 2, y: a.y + dy / 2, width: Math.abs(dx), height: Math.abs(dy) };
  const offset = Math.abs(dx * (box.y - a.y) - dy * (box.x - a.x));
  return overlaps(middle, box, 3) && offset < (box.width / 2 + 3) * Math.abs(dy) + (box.height / 2 + 3) * Math.abs(dx);
}
