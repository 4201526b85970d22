// A client that names no media type, so that each list is a union of its two views.
import createClient from "openapi-fetch";
import type { paths } from "./sfr";

const client = createClient<paths>({ baseUrl: "http://localhost:8000" });
const user = { params: { path: { user_id: "ann" } } };

const predictions = await client.GET("/users/{user_id}/predictions", user);
for (const entry of predictions.data?.predictions ?? []) {
  const basis: "graph" | "baseline" | "popular" | undefined = entry.basis;
  console.log(basis, entry.explanation?.text);
  // @ts-expect-error: no view has this field, so the entry is not just `any`.
  entry.bases;
}

const recommendations = await client.GET("/users/{user_id}/recommendations", user);
console.log(recommendations.data?.recommendations.map((entry) => [entry.basis, entry.reason]));

const item = { params: { path: { item_id: "m0" } } };
const similar = await client.GET("/items/{item_id}/similar", item);
console.log(similar.data?.similar.map((entry) => entry.reasons?.length));

const trending = await client.GET("/trending");
console.log(trending.data?.trending.map((entry) => entry.reasons?.length));
