import express, { type Express } from "express";
import { quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { DataFolder } from "../data-folder.js";
import { MetadataCache } from "../metadata/cache.js";
import { Publisher } from "../publish/publisher.js";
import { answerFailures } from "./failures.js";
import { readRoutes } from "./read-routes.js";
import { writeRoutes } from "./write-routes.js";

export function createApp(
  { catalog, tokens, blobs }: DataFolder,
  limits: Limits,
  onError: (error: unknown) => void,
): Express {
  const app = express().disable("x-powered-by").disable("etag");
  app.use((_request, response, next) => {
    // Replies hold what publishers wrote, which a browser must never take for a page.
    response.setHeader("X-Content-Type-Options", "nosniff");
    next();
  });
  app.get("/-/ping", (_request, response) => void response.json({}));
  app.use(readRoutes(new MetadataCache(catalog), blobs));
  app.use(writeRoutes(new Publisher(catalog, blobs, limits), tokens, limits));
  app.use(({ method, path }) => {
    throw new RookeryError("ROUTE_NOT_FOUND", `This server does not answer ${method} ${quote(path)}`);
  });
  app.use(answerFailures(onError));
  return app;
}
