import type { Readable } from "node:stream";

export interface HttpRequest {
  readonly method: "GET" | "PUT" | "POST" | "DELETE";
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Readable;
}

export interface HttpResponse {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** It holds the connection until it ends or is destroyed. */
  readonly body: Readable;
}

/** Carries requests to one origin as they are: it adds no credentials, follows nothing and repeats nothing. */
export interface Transport {
  /** `path` includes the query. */
  send(path: string, request: HttpRequest): Promise<HttpResponse>;
  /** Fails every request that is under way or waiting. */
  close(): Promise<void>;
}

export interface TransportOptions {
  readonly connections: number;
  readonly connectMs: number;
  /** How long the server may stay silent. Waiting for a connection, or for a slow reader, does not count. */
  readonly silenceMs: number;
  readonly tls: { readonly ca?: string[]; readonly rejectUnauthorized?: boolean };
}
