import type { Request } from "express";

/** Whether the client is a browser. Only browsers list `text/html` in `Accept`; other clients accept any type. */
export function wantsPage({ method, headers }: Request): boolean {
  return (method === "GET" || method === "HEAD") && /\btext\/html\b/i.test(headers.accept ?? "");
}
