import { createServer, type RequestListener } from "node:http";
import { onTestFinished } from "vitest";
import { createHandler, type HandlerOptions, type ServerHandler } from "../../server/index.js";
import { temporaryFolder } from "./bundles.js";
import { listen } from "./listen.js";
import { ADMIN_TOKEN } from "./server.js";

/** A handler that is closed when the running test ends. */
export async function openTestHandler(options: HandlerOptions = {}): Promise<ServerHandler> {
  const handler = await createHandler({ data: temporaryFolder(), adminToken: ADMIN_TOKEN, ...options });
  onTestFinished(() => handler.close());
  return handler;
}

/** Serves a program's own app on loopback until the running test ends, and gives its URL. */
export async function serveApp(app: RequestListener): Promise<string> {
  const server = createServer(app);
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}`;
}
