// Whose taste is shown: a stored user, or a visitor whose ratings never leave this tab's requests.

import { call } from "./api.js";

export class Person {
  ratings = new Map();

  constructor(userId = null) {
    this.userId = userId;
  }

  static async load(userId) {
    const person = new Person(userId);
    for (let offset = 0, total = 1; offset < total; offset += 1000) {
      const page = await call("GET", `${person.#path}/ratings`, { query: { limit: 1000, offset } });
      for (const rating of page.ratings) person.ratings.set(rating.item_id, rating);
      total = page.total;
    }
    return person;
  }

  ask(route, query) {
    if (this.userId !== null && this.ratings.size) return call("GET", `${this.#path}/${route}`, { query });
    const ratings = [...this.ratings.values()].map(({ item_id, rating, timestamp }) => ({ item_id, rating, timestamp }));
    return call("POST", route, { query, json: { ratings } });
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
