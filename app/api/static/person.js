// Whose taste is shown: a stored user, or a visitor whose ratings never leave this tab's requests.

import { call } from "./api.js";

export class Person {
  ratings = new Map();
  events = [];

  constructor(userId = null) {
    this.userId = userId;
  }

  static async load(userId) {
    const person = new Person(userId);
    for (const rating of await person.#all("ratings")) person.ratings.set(rating.item_id, rating);
    person.events = await person.#all("events");
    return person;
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

  ask(route, query) {
    if (this.userId !== null) return call("GET", `${this.#path}/${route}`, { query: { ...query, allow_unknown: true } });
    const ratings = [...this.ratings.values()].map(({ item_id, rating, timestamp }) => ({ item_id, rating, timestamp }));
    const events = this.events.map(({ item_id, kind, timestamp }) => ({ item_id, kind, timestamp }));
    return call("POST", route, { query, json: { ratings, events } });
  }

  async dismiss({ item_id, title }) {
    const event = { item_id, kind: "dismiss" };
    if (this.userId !== null) await call("POST", "events", { json: { events: [{ ...event, user_id: this.userId }] } });
    this.events.unshift({ ...event, title, timestamp: Date.now() / 1000 });
  }

  async undo({ item_id, kind }) {
    if (this.userId !== null) await call("DELETE", `${this.#path}/events/${encodeURIComponent(item_id)}`, { query: { kind } });
    this.events = this.events.filter((event) => event.item_id !== item_id || event.kind !== kind);
  }

  // A rating of null removes it.
  async rate({ item_id, title }, rating) {
    if (this.userId !== null) {
      const path = `${this.#path}/ratings/${encodeURIComponent(item_id)}`;
      await (rating === null ? call("DELETE", path) : call("PUT", path, { json: { rating } }));
    }
    if (rating === null) this.ratings.delete(item_id);
    else this.ratings.set(item_id, { item_id, title, rating, timestamp: Date.now() / 1000 });
  }

  get #path() {
    return `users/${encodeURIComponent(this.userId)}`;
  }
}
