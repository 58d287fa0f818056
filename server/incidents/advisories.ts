import { randomInt } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { quote, RookeryError } from "../../bundle/errors.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import type { Advisories } from "../../storage/advisories/bulk-route.js";
import type { Severity } from "../../storage/advisories/severity.js";
import { mayRead } from "../access.js";
import { AuditLog } from "../accounts/audit-log.js";
import type { Caller } from "../accounts/caller.js";
import type { Catalog } from "../catalog/catalog.js";
import type { Database } from "../catalog/schema.js";
import { PatternIndex, VersionPattern } from "../upstream/block-list.js";
import { readSpec } from "./spec.js";

export interface NewAdvisory {
  readonly spec: string;
  readonly severity: Severity;
  readonly title: string;
  readonly url?: string | undefined;
}

export interface AdvisoryInfo extends NewAdvisory {
  readonly id: number;
  readonly user: string;
  readonly created: string;
}

/** Far above npm's numbers. Random, so that no project ignores a new advisory by the id of an old one. */
const IDS = [1_000_000_000, 2_000_000_000] as const;
const NAMES_PER_TURN = 500;

/** The advisories that this server's administrators have written. */
export class OwnAdvisories {
  constructor(
    private readonly database: Database,
    private readonly catalog: Catalog,
  ) {}

  /** The newest come first. */
  async list(): Promise<AdvisoryInfo[]> {
    const rows = await this.database
      .selectFrom("advisories")
      .select(["id", "spec", "severity", "title", "url", "made_by as user", "made_at as created"])
      .orderBy("made_at", "desc")
      .orderBy("id")
      .execute();
    return rows.map((row) => ({ ...row, url: row.url ?? undefined }));
  }

  /** It replaces one with the same spec and title, and keeps its id. */
  add(user: string, { spec: written, severity, title, url }: NewAdvisory): Promise<AdvisoryInfo> {
    const spec = readSpec(written).text;
    const created = new Date().toISOString();
    return this.database.transaction().execute(async (transaction) => {
      const same = transaction.deleteFrom("advisories").where("spec", "=", spec).where("title", "=", title);
      const id = (await same.returning("id").executeTakeFirst())?.id ?? randomInt(...IDS);
      const row = { id, spec, severity, title, url: url ?? null, made_by: user, made_at: created };
      await transaction.insertInto("advisories").values(row).execute();
      const detail = { id, severity, title };
      await new AuditLog(transaction).record({ user, action: "advisory.add", subject: spec, detail });
      return { id, spec, severity, title, url, user, created };
    });
  }

  /** Takes an id, or else a spec, of which it removes every advisory. */
  remove(user: string, idOrSpec: string): Promise<void> {
    const text = idOrSpec.trim();
    return this.database.transaction().execute(async (transaction) => {
      const all = transaction.deleteFrom("advisories").returning(["id", "spec"]);
      const removed = await (
        /^1\d{9}$/.test(text) ? all.where("id", "=", Number(text)) : all.where("spec", "=", text)
      ).execute();
      if (removed.length === 0) throw new RookeryError("NOT_FOUND", `No advisory has the id or spec ${quote(text)}`);
      for (const { id, spec } of removed) {
        await new AuditLog(transaction).record({ user, action: "advisory.remove", subject: spec, detail: { id } });
      }
    });
  }

  /**
   * Those on these versions, as the bulk route writes them, or undefined if the server has none at all. As with blocks, a
   * name that is hidden from the caller meets only the wildcards.
   */
  async on(
    asked: ReadonlyMap<string, readonly string[] | "any">,
    caller: Caller,
    base: string,
  ): Promise<Advisories | undefined> {
    const all = await this.list();
    if (all.length === 0) return undefined;
    // Reading thousands of ranges would hold up each bundle's page.
    const candidates = all.filter(({ spec }) => spec.includes("*") || asked.has(splitAtVersion(spec)[0]));
    const index = new PatternIndex(
      candidates.map((advisory) => ({ ...advisory, pattern: new VersionPattern(advisory.spec) })),
    );
    const found = new Map<string, JsonObject[]>();
    let count = 0;
    for (const [name, versions] of asked) {
      if (++count % NAMES_PER_TURN === 0) await setImmediate();
      const matching = index
        .on(name)
        .filter(({ pattern }) => versions === "any" || versions.some((each) => pattern.coversVersion(each)));
      const rights = matching.some(({ pattern }) => !pattern.hasWildcard) && (await this.catalog.rightsTo(name));
      const shown = matching.filter(({ pattern }) => pattern.hasWildcard || !rights || mayRead(caller, rights));
      const entries = shown.map(({ id, severity, title, url, pattern }) => ({
        id,
        // Clients print an address, and some fail without one.
        url: url ?? `${base}/-/web/bundle/${name}`,
        title,
        severity,
        vulnerable_versions: pattern.range?.raw ?? "*",
        cwe: [],
        cvss: { score: 0, vectorString: null },
      }));
      if (entries.length > 0) found.set(name, entries);
    }
    return found;
  }
}
