// What a program's own express app has done to a request before it hands it to us.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Request } from "express";
import type { ProxyTest } from "../client-address.js";

/** How a request reached us. */
export interface Mount {
  /** What the program's routers took off the URL: empty, or such as `/registry`. */
  readonly path: string;
  /** The `trust proxy` of the program's app. */
  readonly isTrusted: ProxyTest | undefined;
}

const UNMOUNTED: Mount = { path: "", isTrusted: undefined };

/** Getters of our express, which a request's own property would hide. Express 4 always sets `query`. */
const GETTERS = ["query", "ip", "host", "protocol", "path"];
/** What our routers overwrite. */
const ROUTING = ["url", "baseUrl", "params", "route"];

const paths = new WeakMap<IncomingMessage, string>();

export function mountOf(request: IncomingMessage): Mount {
  const { app, baseUrl } = request as Partial<Request>;
  if (typeof baseUrl !== "string") return UNMOUNTED;
  return { path: baseUrl, isTrusted: app?.get("trust proxy fn") as ProxyTest | undefined };
}

/** The path of the mount, for a request that our own routers have since seen. */
export function mountPathOf(request: IncomingMessage): string {
  return paths.get(request) ?? "";
}

/**
 * Readies a request for our express, which changes it and its prototype. It is put back before anybody hears that the
 * reply has finished, so that the program's logger finds it as the program's app left it.
 */
export function borrow(request: IncomingMessage, response: ServerResponse, mount: Mount): void {
  if (mount === UNMOUNTED) return;
  paths.set(request, mount.path);
  const prototypes = [request, response].map((each) => [each, Reflect.getPrototypeOf(each)] as const);
  const properties = [...GETTERS, ...ROUTING].map(
    (key) => [key, Reflect.getOwnPropertyDescriptor(request, key)] as const,
  );
  for (const key of GETTERS) Reflect.deleteProperty(request, key);

  response.prependOnceListener("finish", () => {
    for (const [each, prototype] of prototypes) Reflect.setPrototypeOf(each, prototype);
    for (const [key, descriptor] of properties) {
      if (descriptor) Reflect.defineProperty(request, key, descriptor);
      else Reflect.deleteProperty(request, key);
    }
  });
}
