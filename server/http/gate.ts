import { EventEmitter, once } from "node:events";
import type { RequestListener, ServerResponse } from "node:http";
import type { ErrorReply } from "./failures.js";
import { COMMON_HEADERS } from "./read-reply.js";

const CLOSED: ErrorReply = { error: "This server has been closed", code: "SERVER_UNAVAILABLE" };

export interface Gate {
  readonly handle: RequestListener;
  /** Answers all later requests with 503, and waits for those under way. After `graceMs` it cuts them off. */
  close(graceMs: number): Promise<void>;
}

/** Lets requests through to `handler` until it is closed. It touches no connection that is not in use for them. */
export function gateTo(handler: RequestListener): Gate {
  const underWay = new Set<ServerResponse>();
  const events = new EventEmitter();
  let isOpen = true;

  function enter(this: ServerResponse): void {
    underWay.add(this);
    this.on("close", leave);
  }

  function leave(this: ServerResponse): void {
    underWay.delete(this);
    if (underWay.size === 0) events.emit("idle");
  }

  return {
    handle(request, response) {
      // The client may have left while a program's middleware had the request.
      if (response.destroyed) return;
      if (!isOpen) {
        request.resume();
        response.writeHead(503, { ...COMMON_HEADERS, "Content-Type": "application/json" }).end(JSON.stringify(CLOSED));
        return;
      }
      handler(request, response);
      // A cached reply has usually left by now.
      if (response.writableFinished) return;
      // A pipelined reply waits for the socket, and never closes if that is lost first.
      if (response.socket) enter.call(response);
      else response.once("socket", enter);
    },

    async close(graceMs) {
      isOpen = false;
      if (underWay.size === 0) return;
      const deadline = setTimeout(() => underWay.forEach((response) => response.destroy()), graceMs);
      await once(events, "idle");
      clearTimeout(deadline);
    },
  };
}
