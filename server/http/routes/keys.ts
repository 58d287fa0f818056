import type { Services } from "../../services.js";
import type { Route } from "../route.js";

export function keyRoutes({ keys }: Services): Route[] {
  return [
    {
      name: "keys",
      method: "get",
      path: "/-/npm/v1/keys",
      gate: "open",
      handle({ response }) {
        response.set("cache-control", "no-cache").json({ keys: keys.list() });
      },
    },
  ];
}
