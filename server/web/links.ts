/** A parameter that is undefined or empty is left out. */
export type Query = Readonly<Record<string, string | number | undefined>>;

/** Builds the links to all pages, as paths that start with the server's prefix. */
export class Links {
  /** The path of the server's public URL: empty, or such as `/registry`. */
  readonly prefix: string;

  /** `base` is the server's public URL, with no slash at the end. */
  constructor(readonly base: string) {
    this.prefix = base.replace(/^\w+:\/\/[^/]*/, "");
  }

  /** Any page, by its path below `/-/web`, which must be encoded already. */
  page(path: string, query: Query = {}): string {
    return withQuery(`${this.prefix}/-/web${path}`, query);
  }

  home(): string {
    return `${this.prefix}/`;
  }

  search(text?: string, page?: number): string {
    return this.page("/search", { q: text, page });
  }

  bundle(name: string, version?: string): string {
    return this.page(bundlePart(name, version));
  }

  versions(name: string, query?: Query): string {
    return this.page(`${bundlePart(name)}/versions`, query);
  }

  dependents(name: string, query?: Query): string {
    return this.page(`${bundlePart(name)}/dependents`, query);
  }

  diff(name: string, from?: string, to?: string, query?: Query): string {
    return this.page(`${bundlePart(name)}/diff`, { from, to, ...query });
  }

  files(name: string, version: string, path = "", query?: Query): string {
    return this.page(`${bundlePart(name, version)}/files${path && `/${encodePath(path)}`}`, query);
  }

  raw(name: string, version: string, path: string): string {
    return this.page(`${bundlePart(name, version)}/raw/${encodePath(path)}`);
  }

  graph(name: string, version: string): string {
    return this.page(`${bundlePart(name, version)}/graph`);
  }

  /** The form, or with an address a result. */
  resolve(address?: string): string {
    return this.page(address === undefined ? "/resolve" : `/resolve/${address}`);
  }

  /** `next` is the link to come back to. */
  login(next?: string): string {
    return this.page("/login", { next });
  }

  /** With the host, since the cookie that it sets must be there when the provider sends the browser back. */
  signOn(next?: string): string {
    return withQuery(`${this.base}/-/web/login/oidc`, { next });
  }

  cliLogin(id: string): string {
    return this.page(`/login/cli/${encodeSegment(id)}`);
  }

  logout(): string {
    return this.page("/logout");
  }

  account(): string {
    return this.page("/account");
  }

  /** A page of the administration, by its path below `/admin`, such as `blocks`. */
  admin(path: string, query?: Query): string {
    return this.page(`/admin/${path}`, query);
  }

  users(query?: Query): string {
    return this.page("/admin/users", query);
  }

  audit(query?: Query): string {
    return this.page("/admin/audit", query);
  }
}

function withQuery(path: string, query: Query): string {
  const parameters = new URLSearchParams();
  for (const [key, value = ""] of Object.entries(query)) if (value !== "") parameters.set(key, String(value));
  return parameters.size === 0 ? path : `${path}?${parameters.toString()}`;
}

function bundlePart(name: string, version?: string): string {
  const bundle = `/bundle/${encodePath(name).replace(/^%40/, "@")}`;
  return version === undefined ? bundle : `${bundle}/v/${encodeSegment(version)}`;
}

export function encodePath(path: string): string {
  return path.split("/").map(encodeSegment).join("/");
}

/** A lone surrogate, which JSON can hold, would make `encodeURIComponent` throw. */
function encodeSegment(segment: string): string {
  return encodeURIComponent(segment.replace(/\p{Surrogate}/gu, "\ufffd"));
}
