import type { Readable } from "node:stream";
import type { ClientCertificate } from "./settings.js";

/**
 * The connections to one origin, beneath `HttpClient`. A transport sends a request as it is given: it adds no
 * credentials, follows no redirect, retries nothing and decodes nothing.
 */
export interface Transport {
  request(request: TransportRequest): Promise<TransportResponse>;
  /** Fails every request that is running or queued. */
  close(): Promise<void>;
}

export interface TransportRequest {
  readonly method: "GET" | "PUT" | "POST" | "DELETE";
  /** Includes the query. */
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Readable | null;
}

export interface TransportResponse {
  readonly statusCode: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Occupies the connection until it ends or is destroyed. */
  readonly body: Readable;
}

export interface TransportOptions {
  readonly connections: number;
  readonly connectTimeoutMs: number;
  /** How long the server may send nothing, or take over its headers. Time spent in the queue, or waiting for a slow reader, does not count. */
  readonly timeoutMs: number;
  readonly localAddress?: string | undefined;
  readonly tls: { readonly ca?: string[]; readonly rejectUnauthorized?: boolean } & Partial<ClientCertificate>;
}
