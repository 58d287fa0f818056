import { type RequestHandler, Router } from "express";
import { wantsPage } from "../http/accept.js";
import type { PageSources } from "./dispatcher.js";

/** Routes requests to the pages. Their code and libraries load on the first request, to keep start-up fast. */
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
