// Whose taste is shown: a visitor, or a copy of a stored user. Only `store` writes anything.

import { call } from "./api.js";

const keyOf = ({ item_id, kind }) => `${kind} ${item_id}`;
const now = () => Date.now() / 1000;

export class Person {
  ratings = new Map();
  // The latest first.
  events = [];
  #stored = [];
  // The changes: ratings, whose `kind` is "rating", and events; and the stored ones that are taken away.
  #added = new Map();
  #removed = new Map();

  constructor(userId = null) {
    this.userId = userId;
  }

  static async load(userId) {
    const person = new Person(userId);
    const [ratings, events] = await Promise.all([person.#all("ratings"), person.#all("events")]);
    person.#stored = [...ratings.map((rating) => ({ ...rating, kind: "rating" })), ...events];
    person.#merge();
    return person;
  }

  get changes() {
    return new Set([...this.#added.keys(), ...this.#removed.keys()]).size;
  }

  // What was liked, and neither used nor dismissed since.
  get cart() {
    const latest = Map.groupBy(this.events.filter(({ kind }) => kind !== "view"), (event) => event.item_id);
    return [...latest.values()].filter(([first, ...rest]) => first.kind === "like" && rest.every((one) => one.timestamp !== first.timestamp)).map(([first]) => first);
  }

  ask(route, query) {
    const copy = this.userId !== null && { copy_of: this.userId, without: [...this.#removed.values()] };
    return call("POST", route, { query: { ...query, allow_unknown: true }, json: { ...this.#body(), ...copy } });
  }

  // `done` has a `kind`, and if that is "rating", the rating.
  add({ item_id, title }, done) {
    const entry = { item_id, title, ...done, timestamp: now() };
    this.#added.delete(keyOf(entry));
    this.#added.set(keyOf(entry), entry);
    this.#merge();
  }

  // An event that was only tried goes first; a second call removes the stored one.
  remove({ item_id }, kind) {
    const key = keyOf({ item_id, kind });
    const wasTried = this.#added.delete(key);
    if ((kind === "rating" || !wasTried) && this.#stored.some((one) => keyOf(one) === key)) this.#removed.set(key, { item_id, kind });
    this.#merge();
  }

  // Every step is safe to repeat, so a failure can be met by storing again.
  async store() {
    const { ratings, events } = this.#body({ user_id: this.userId });
    for (const { item_id, kind } of this.#removed.values()) {
      const [name, query] = kind === "rating" ? ["ratings", {}] : ["events", { kind }];
      await call("DELETE", `${this.#path}/${name}/${encodeURIComponent(item_id)}`, { query }).catch((error) => {
        if (error.status !== 404) throw error;
      });
    }
    if (ratings.length) await call("POST", "ratings", { json: { ratings } });
    if (events.length) await call("POST", "events", { json: { events } });
  }

  #body(more = {}) {
    const added = [...this.#added.values()];
    return {
      ratings: added.filter(({ kind }) => kind === "rating").map(({ item_id, rating, timestamp }) => ({ item_id, rating, timestamp, ...more })),
      events: added.filter(({ kind }) => kind !== "rating").map(({ item_id, kind, timestamp }) => ({ item_id, kind, timestamp, ...more })),
    };
  }

  #merge() {
    const kept = this.#stored.filter((one) => !this.#removed.has(keyOf(one)) && !this.#added.has(keyOf(one)));
    const all = [...[...this.#added.values()].reverse(), ...kept];
    this.ratings = new Map(all.filter(({ kind }) => kind === "rating").map((one) => [one.item_id, one]));
    this.events = all.filter(({ kind }) => kind !== "rating");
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
