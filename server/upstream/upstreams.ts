import { RookeryError } from "../../bundle/errors.js";
import type { Advisories, AuditedVersions } from "../../storage/advisories/bulk-route.js";
import type { Caller } from "../accounts/caller.js";
import type { UpstreamContext } from "./context.js";
import type { UpstreamKey } from "./keys.js";
import { Upstream, type UpstreamSettings } from "./upstream.js";

/** The registries that the server caches, of which there may be none. Each name belongs to at most one. */
export class Upstreams {
  /** In the order in which they are tried. */
  readonly all: readonly Upstream[];

  constructor(settings: readonly UpstreamSettings[], context: UpstreamContext) {
    this.all = settings.map((each) => {
      const warn = (details: object, message: string): void =>
        context.log.warn({ upstream: each.name, ...details }, message);
      return new Upstream(each, { ...context, log: { warn } });
    });
  }

  /** The only upstream that may hear the name, or answer for it. A cached row of any other is a leftover. */
  of(name: string): Upstream | undefined {
    return this.all.find((upstream) => upstream.matches(name));
  }

  /** The upstream of the name, unless to `caller` this is a server without it. */
  openTo(caller: Caller, name: string): Upstream | undefined {
    const upstream = this.of(name);
    return upstream?.admits(caller) ? upstream : undefined;
  }

  /** The names that are `name` with qualifiers, and that are cached or spelled out in a pattern. It makes no request. */
  async knownQualified(name: string, caller: Caller): Promise<string[]> {
    const known: string[] = [];
    for (const upstream of this.all.filter((each) => each.admits(caller))) {
      const spelled = upstream.settings.patterns.filter((text) => text.startsWith(`${name}-`) && !text.includes("*"));
      const cached = await upstream.cachedQualified(name, caller);
      known.push(...[...spelled, ...cached].filter((each) => this.of(each) === upstream));
    }
    return known;
  }

  /** Asks each upstream about its own names. It fails if one of them does, since a part would pass for the whole. */
  async advisories(asked: ReadonlyMap<Upstream | undefined, AuditedVersions>, caller: Caller): Promise<Advisories> {
    const questions = Array.from(asked, ([upstream, versions]) => {
      if (upstream?.admits(caller)) return { upstream, versions };
      const lack = upstream ? "You may not use this server's upstream" : "This server has no upstream";
      throw new RookeryError("SERVER_UNAVAILABLE", `${lack} to ask about bundles that were not published here`);
    });
    const answers = await Promise.all(questions.map(({ upstream, versions }) => upstream.advisories(versions, caller)));
    return new Map(answers.flatMap((advisories) => [...advisories]));
  }

  /** The keys of all, each once. */
  async keys(): Promise<UpstreamKey[]> {
    const keys = (await Promise.all(this.all.map((upstream) => upstream.keys()))).flat();
    return keys.filter(({ keyid }, index) => keys.findIndex((key) => key.keyid === keyid) === index);
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((upstream) => upstream.close()));
  }
}
