import { userOf } from "../../../accounts/caller.js";
import type { Exchange, Route } from "../../route.js";

/** Gives the reply's body, or nothing for a plain success. `actor` is the administrator who asks. */
export type AdminAction<Parameter extends string = never> = (
  actor: string,
  exchange: Exchange & { readonly params: Readonly<Record<Parameter, string>> },
) => unknown;

/** The names after the colons of a path. */
type ParametersIn<Path> = Path extends `${infer First}/${infer Rest}`
  ? ParametersIn<First> | ParametersIn<Rest>
  : Path extends `:${infer Name}`
    ? Name
    : never;

/** A route that `rookery admin` calls. */
export function adminRoute<Path extends string>(
  name: string,
  method: Route["method"],
  path: Path,
  action: AdminAction<ParametersIn<Path>>,
): Route {
  async function handle(exchange: Exchange): Promise<void> {
    // The route has matched, so each parameter of its path is there.
    const body = (await (action as AdminAction)(userOf(exchange.caller), exchange)) ?? { ok: true };
    exchange.response.status(method === "post" ? 201 : 200).json(body);
  }
  return { name: `admin-${name}`, method, path: `/-/rookery/v1/admin/${path}`, access: "admin", handle };
}
