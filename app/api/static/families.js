// Products and their variants: which product an item belongs to, and what hides it.

import { call } from "./api.js";

const MAX_PAGE = 1000;

export const itemPath = (itemId) => `items/${encodeURIComponent(itemId)}`;

// The answer of `GET /items`. An item `isHiddenByFamily` if its product or its variants hide it, and not its own flag.
export async function findItems(query) {
  const answer = await call("GET", "items", { query });
  return { ...answer, items: answer.items.map((item) => ({ ...item, isHiddenByFamily: answer.hidden_by_family.includes(item.item_id) })) };
}

export async function findItem(itemId) {
  const { items } = await findItems({ id: itemId, include_hidden: true, include_variants: true });
  if (!items.length) throw new Error(`There is no item '${itemId}'.`);
  return items[0];
}

// A variant's parent may be a variant too.
export async function productOf(item) {
  return item.variant_of ? productOf(await call("GET", itemPath(item.variant_of))) : item;
}

// A product is hidden while all its variants are, so showing it may have to show those too.
export async function showItem(item) {
  await call("PUT", itemPath(item.item_id), { json: { hidden: false } });
  if (!item.variant_of && (await findItem(item.item_id)).isHiddenByFamily) await showVariants(item);
}

async function showVariants({ item_id }) {
  for (let offset = 0, total = 1; offset < total; offset += MAX_PAGE) {
    const page = await findItems({ variant_of: item_id, include_hidden: true, limit: MAX_PAGE, offset });
    total = page.total;
    for (const variant of page.items) {
      if (variant.hidden) await call("PUT", itemPath(variant.item_id), { json: { hidden: false } });
      await showVariants(variant);
    }
  }
}
