import { type RequestHandler, Router } from "express";
import { wantsPage } from "./accept.js";
import type { PageSources } from "./dispatcher.js";

/** Hands requests to the pages, whose code and libraries load on the first one. */
export function pageRoutes(sources: PageSources): Router {
  let loading: Promise<Router> | undefined;
  const toPages: RequestHandler = async (request, response, next) => {
    const pages = await (loading ??= import("./dispatcher.js").then(({ pageRouter }) => pageRouter(sources)));
    pages(request, response, next);
  };
  return Router()
    .use("/-/web", toPages)
    .get("/", (request, response, next) => (wantsPage(request) ? toPages(request, response, next) : next()));
}
