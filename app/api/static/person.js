// Whose taste is shown: a visitor, or a copy of a stored user. Only `store` writes anything.

import { call, wasRefused } from "./api.js";

const DAY = 86400;
const now = () => Date.now() / 1000;
const FILTERS = ["tag", "any_tag", "exclude_tag", "where"];
const ofKind = (kind) => (row) => row.kind === kind;
const isEvent = (row) => !["rating", "preference", "restriction"].includes(row.kind);

// A row is a rating, a preference, one entry of the restrictions, or the events of one item and kind on one day in UTC.
function keyOf(row) {
  if (row.kind === "restriction") return `restriction ${row.filter} ${row.value}`;
  const day = !isEvent(row) || row.timestamp === null ? "any" : Math.trunc(row.timestamp / DAY);
  return `${row.kind} ${day} ${row.item_id}`;
}

// The entry of `without` that names one row and no other.
function leftOut(row) {
  return { item_id: row.item_id, kind: row.kind, day: isEvent(row) ? row.timestamp : null, with_variants: false };
}

export class Person {
  ratings = new Map();
  // The latest first.
  events = [];
  preferences = [];
  // Each has the name of a `filter`, and a `value`.
  restrictions = [];
  isStoring = false;
  // Why the last `store` failed, if it did.
  failure = null;
  // Rows by their keys: those in the database, those that are tried, and those that are taken away.
  #stored = new Map();
  #added = new Map();
  #removed = new Map();
  // The keys that were sent to be stored, with no answer so far. For these, `#stored` may be out of date.
  #unconfirmed = new Set();

  constructor(userId = null) {
    this.userId = userId;
  }

  static async load(userId) {
    const person = new Person(userId);
    await person.#read();
    return person;
  }

  get changes() {
    return this.#changedKeys.size;
  }

  get mayBeStored() {
    return this.#unconfirmed.size > 0;
  }

  // The ids of the products that were liked, and neither used nor dismissed since. A variant counts for its product.
  get cart() {
    const byProduct = Map.groupBy(this.events.filter(({ kind }) => kind !== "view"), (event) => event.product_id);
    const isInCart = ([latest, ...earlier]) => latest.kind === "like" && earlier.every((one) => one.kind === "like" || one.timestamp !== latest.timestamp);
    return [...byProduct.keys()].filter((productId) => isInCart(byProduct.get(productId)));
  }

  // The restrictions, in the fields of the API's filters.
  get filters() {
    const valuesOf = (filter) => this.restrictions.filter((row) => row.filter === filter).map((row) => row.value);
    return Object.fromEntries(FILTERS.map((filter) => [filter, valuesOf(filter)]));
  }

  ask(route, query, more = {}) {
    const copy = this.userId !== null && { copy_of: this.userId };
    return call("POST", route, { query: { ...query, allow_unknown: true }, json: { ...this.#body(), ...copy, ...more } });
  }

  // `done` has a `kind`, and the fields of that kind: a `rating`, a `want`, or a `filter` with its `value`.
  add({ item_id, title, product_id = item_id }, done) {
    const row = { item_id, title, product_id, ...done, timestamp: now() };
    const key = keyOf(row);
    const stored = this.#stored.get(key);
    this.#added.delete(key);
    if (!isEvent(row)) this.#removed.delete(key);
    // A rating or a preference that is set back to its stored value keeps its date.
    const isSetBack = !isEvent(row) && stored && stored.rating === row.rating && stored.want === row.want;
    if (!isSetBack) this.#added.set(key, row);
    else if (this.#unconfirmed.has(key)) this.#added.set(key, { ...stored });
    this.#merge();
  }

  // Takes away one row. An event that was only tried leaves a stored one of the same day.
  remove(row) {
    const key = keyOf(row);
    const wasTried = this.#added.delete(key);
    const removesStored = this.#stored.has(key) && (!isEvent(row) || !wasTried);
    if (removesStored || this.#unconfirmed.has(key)) this.#removed.set(key, { ...row });
    this.#merge();
  }

  // Takes away every like since the last use or dismissal, or else an earlier one would keep the product in the cart.
  removeFromCart(productId) {
    while (this.cart.includes(productId)) this.remove(this.events.find((event) => event.product_id === productId && event.kind === "like"));
  }

  // Stores the changes so far in one transaction. Those that are made meanwhile remain changes.
  async store() {
    const sent = { added: new Map(this.#added), removed: new Map(this.#removed) };
    const unconfirmedBefore = this.#unconfirmed;
    this.#unconfirmed = new Set([...unconfirmedBefore, ...this.#changedKeys]);
    this.isStoring = true;
    this.failure = null;
    try {
      await call("POST", `${this.#path}/changes`, { json: this.#body() });
      this.#confirm(sent);
      // The service may have corrected a time. If it cannot be asked, the rows as they were sent will do.
      await this.#read().catch(() => {});
    } catch (error) {
      if (wasRefused(error)) this.#unconfirmed = unconfirmedBefore;
      this.failure = error;
    } finally {
      this.isStoring = false;
    }
  }

  #confirm({ added, removed }) {
    for (const [key, row] of removed) {
      this.#stored.delete(key);
      if (this.#removed.get(key) === row) this.#removed.delete(key);
    }
    for (const [key, row] of added) {
      this.#stored.set(key, row);
      if (this.#added.get(key) === row) this.#added.delete(key);
    }
    this.#unconfirmed = new Set();
    this.#merge();
  }

  get #changedKeys() {
    return new Set([...this.#added.keys(), ...this.#removed.keys()]);
  }

  #body() {
    const added = [...this.#added.values()];
    const removed = [...this.#removed.values()];
    const areRestrictionsChanged = [...added, ...removed].some(ofKind("restriction"));
    return {
      ratings: added.filter(ofKind("rating")).map(({ item_id, rating, timestamp }) => ({ item_id, rating, timestamp })),
      events: added.filter(isEvent).map(({ item_id, kind, timestamp }) => ({ item_id, kind, timestamp })),
      preferences: added.filter(ofKind("preference")).map(({ item_id, want, timestamp }) => ({ item_id, want, timestamp })),
      restrictions: areRestrictionsChanged ? this.filters : null,
      without: removed.filter((row) => row.kind !== "restriction").map(leftOut),
    };
  }

  #merge() {
    const changed = this.#changedKeys;
    const kept = [...this.#stored.values()].filter((row) => !changed.has(keyOf(row)));
    const tried = [...this.#added.values()].reverse();
    this.ratings = new Map([...tried, ...kept].filter(ofKind("rating")).map((row) => [row.item_id, row]));
    kept.sort((a, b) => (b.timestamp ?? 0) - (a.timestamp ?? 0));
    const rows = [...tried, ...kept];
    this.events = rows.filter(isEvent);
    this.preferences = rows.filter(ofKind("preference"));
    this.restrictions = rows.filter(ofKind("restriction"));
  }

  async #read() {
    const [ratings, events, { preferences }, restrictions] = await Promise.all([
      this.#all("ratings"),
      this.#all("events"),
      call("GET", `${this.#path}/preferences`),
      call("GET", `${this.#path}/restrictions`),
    ]);
    const byDay = ({ item_id, title, product_id, kind, days }) => (days.length ? days : [null]).map((timestamp) => ({ item_id, title, product_id, kind, timestamp }));
    const rows = [
      ...ratings.map((rating) => ({ ...rating, kind: "rating" })),
      ...events.flatMap(byDay),
      ...preferences.map((preference) => ({ ...preference, kind: "preference" })),
      ...FILTERS.flatMap((filter) => restrictions[filter].map((value) => ({ kind: "restriction", filter, value }))),
    ];
    this.#stored = new Map(rows.map((row) => [keyOf(row), row]));
    this.#merge();
  }

  async #all(name) {
    const all = [];
    for (let total = 1; all.length < total;) {
      const page = await call("GET", `${this.#path}/${name}`, { query: { limit: 1000, offset: all.length } });
      all.push(...page[name]);
      total = page.total;
    }
    return all;
  }

  get #path() {
    return `users/${encodeURIComponent(this.userId)}`;
  }
}
