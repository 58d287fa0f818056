import type { Services } from "../../services.js";
import type { Route } from "../route.js";

export function keyRoutes({ keys, changes }: Services): Route[] {
  return [
    {
      name: "keys",
      method: "get",
      path: "/-/npm/v1/keys",
      gate: "open",
      async handle({ response }) {
        // The client may hold a signature that another process has just made with a new key.
        await changes.catchUp();
        response.set("cache-control", "no-cache").json({ keys: keys.list() });
      },
    },
  ];
}
