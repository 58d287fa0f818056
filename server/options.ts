import type { Limits } from "../bundle/limits.js";

/** Such as `"3d"`, `"90s"` or `"250ms"`. */
type Duration = string | 0;

/** One upstream. `readers`, `minimumAge`, `ttl` and `keepWithdrawn` replace the server's, and `block` adds to them. */
interface UpstreamOptions {
  readonly url: string | URL;
  /** Its names, such as `@corp/*`. The one upstream with no pattern has all the rest. */
  readonly pattern?: string | readonly string[] | undefined;
  /** What logs and metrics call it. By default its host. */
  readonly name?: string | undefined;
  /** `${NAME}` stands for a variable of the environment. */
  readonly token?: string | undefined;
  readonly readers?: string | readonly string[] | undefined;
  readonly minimumAge?: Duration | undefined;
  readonly ttl?: Duration | undefined;
  readonly block?: string | readonly string[] | undefined;
  readonly keepWithdrawn?: boolean | undefined;
  readonly proxy?: string | URL | undefined;
  /** The path of PEM certificates, which are trusted in place of Node's own. */
  readonly ca?: string | undefined;
  /** False for a registry that answers no audits. Its bundles then have no advisories from it. */
  readonly audit?: boolean | undefined;
}

export interface ServerOptions {
  /** The folder for the server's state, which is made if it is missing. Not needed with both `database` and `blobs`. */
  readonly data?: string | undefined;
  /** A `postgres://` URL, to keep the catalog there. */
  readonly database?: string | URL | undefined;
  /** `s3://bucket/prefix` or a folder, to keep the tarballs there. */
  readonly blobs?: string | URL | undefined;
  /** The S3 service, if it is not Amazon's. */
  readonly s3Endpoint?: string | URL | undefined;
  /** How many processes serve. By default 1, which is the calling one. */
  readonly workers?: number | undefined;
  /** By default 0, which takes any free port. */
  readonly port?: number | undefined;
  /** By default 127.0.0.1, which no other machine can reach. */
  readonly host?: string | undefined;
  /** Whether reading needs a token too. */
  readonly private?: boolean | undefined;
  /** Whether to keep who downloaded each version, for `admin affected`. */
  readonly recordDownloads?: boolean | undefined;
  /** Whether to refuse every change to bundles and accounts. Logging in and blocking go on. */
  readonly readOnly?: boolean | undefined;
  /** The URL that clients use, with any path prefix. By default each request's own host. */
  readonly publicUrl?: string | URL | undefined;
  /** The addresses and subnets whose `X-Forwarded-` headers count. */
  readonly trustProxy?: string | readonly string[] | undefined;
  /** The path of a PEM certificate chain. With it and `tlsKey`, the server speaks HTTPS. */
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  /** The registries to cache, each as `[PATTERN=]URL` or an object. A name belongs to the first that matches it. */
  readonly upstream?: string | URL | UpstreamOptions | readonly (string | URL | UpstreamOptions)[] | undefined;
  /** The token of the upstream that has no pattern. */
  readonly upstreamToken?: string | undefined;
  /** Who reads the upstream: `anyone`, `users`, `user:NAME` or `group:NAME`. `anyone` reads nothing restricted. */
  readonly upstreamReaders?: string | readonly string[] | undefined;
  /** Younger versions of the upstream are hidden. */
  readonly upstreamMinimumAge?: Duration | undefined;
  /** How long the upstream's metadata is served without asking again. */
  readonly upstreamTtl?: Duration | undefined;
  /** What is never served from the upstream. */
  readonly upstreamBlock?: string | readonly string[] | undefined;
  /** Whether a cached version is still served after its upstream has withdrawn it. */
  readonly upstreamKeepWithdrawn?: boolean | undefined;
  /** The OpenID Connect provider that users sign on through. The other `oidc` options need it. */
  readonly oidcIssuer?: string | URL | undefined;
  readonly oidcClientId?: string | undefined;
  readonly oidcClientSecret?: string | undefined;
  /** Turns passwords off. */
  readonly oidcOnly?: boolean | undefined;
  /** Who may sign on, each as `CLAIM=VALUE`. By default all whom the provider knows. */
  readonly oidcAllow?: string | readonly string[] | undefined;
  /** Who is an administrator, each as `CLAIM=VALUE`. */
  readonly oidcAdmin?: string | readonly string[] | undefined;
  /** The claim that lists a user's groups. */
  readonly oidcGroupsClaim?: string | undefined;
  /** The values of that claim that count, each as `GROUP=VALUE`. By default each value names a group. */
  readonly oidcGroup?: string | readonly string[] | undefined;
  /** The claim that names a new user. By default `preferred_username`, `email` or `sub`. */
  readonly oidcNameClaim?: string | undefined;
  /** At their first sign-on, people get the existing user that has their verified email, or their name. */
  readonly oidcLinkBy?: "email" | "name" | undefined;
  /** The scopes to ask for, in place of the usual ones. */
  readonly oidcScopes?: string | readonly string[] | undefined;
  /** Asks for `offline_access` without `prompt=consent`. */
  readonly oidcSkipConsent?: boolean | undefined;
  /** How often the provider is asked about each user. By default 15 minutes. */
  readonly oidcCheckInterval?: Duration | undefined;
  /** How long logins outlive the provider's last word on their user. By default 12 hours. */
  readonly oidcLifetime?: Duration | undefined;
  /** The most that the build cache holds, in bytes or as `"10GB"`, which is the default. 0 turns the cache off. */
  readonly cacheQuota?: string | number | undefined;
  /** How long the build cache keeps what nobody uses. By default 30 days, and 0 sets no limit. */
  readonly cacheAge?: Duration | undefined;
  /** The largest file or artifact that the build cache takes. By default `"512MB"`. */
  readonly cacheFileSize?: string | number | undefined;
  /** The administrator's token. It revokes the token that this option set before. */
  readonly adminToken?: string | undefined;
  /** Bounds on what may be published. Those left out keep their defaults. */
  readonly limits?: Partial<Limits> | undefined;
  /** How long a client may take over its headers, or stall afterwards. By default 60 seconds. */
  readonly clientTimeout?: Duration | undefined;
  /** How long `close` waits for the requests under way. By default 25 seconds. */
  readonly shutdownTimeout?: Duration | undefined;
  /** Takes the log, as lines of JSON. By default there is none. */
  readonly log?: { write(line: string): unknown } | undefined;
  readonly logLevel?: "debug" | "info" | "warn" | "error" | "silent" | undefined;
  /** Called with the error behind each reply of status 500. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

/** What only a server that listens can obey. */
export const LISTENER_OPTIONS = ["port", "host", "tlsCert", "tlsKey", "workers", "clientTimeout"] as const;

/** Without `publicUrl` and `trustProxy`, a handler takes its path and its proxies from the app that mounts it. */
export type HandlerOptions = Omit<ServerOptions, "port" | "host" | "tlsCert" | "tlsKey" | "workers" | "clientTimeout">;
