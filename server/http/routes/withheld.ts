import { codeOf } from "../../../bundle/errors.js";
import { tarballPrefix } from "../../metadata/documents.js";
import type { Services } from "../../services.js";
import type { Exchange, Route } from "../route.js";
import type { Shortcut } from "../shortcut.js";
import { readRoutes } from "./read.js";

/** The routes of reading, whose 404 for a version that the upstream has but this server withholds is a 403 that says why. */
export function readRoutesExplainingWithheld(services: Services, shortcut: Shortcut): Route[] {
  const { bundles, upstream } = services;
  const routes = readRoutes(services, shortcut);
  if (!upstream) return routes;
  const checkWithheld = async ({ params, caller }: Exchange): Promise<void> => {
    const { name = "", file } = params;
    const version = file?.slice(tarballPrefix(name).length) ?? params.version;
    if (version === undefined || (await bundles.find(name, caller))?.origin !== "upstream") return;
    await upstream.checkWithheld(name, version);
  };
  return routes.map((route) => ({
    ...route,
    async handle(exchange) {
      try {
        await route.handle(exchange);
      } catch (error) {
        if (codeOf(error) === "BUNDLE_NOT_FOUND") await checkWithheld(exchange);
        throw error;
      }
    },
  }));
}
