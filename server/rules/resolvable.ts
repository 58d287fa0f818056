// Resolves a version before it is stored, over the server as its publisher sees it. Bundles that need each other must be
// published one at a time, so an empty stand-in may take the place of one that is still to come.
import minVersion from "semver/ranges/min-version.js";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier, isPackageName } from "../../bundle/identifier.js";
import type { JsonObject } from "../../bundle/json.js";
import { COMPACT_METADATA } from "../../bundle/media-types.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import { isNestRange } from "../../bundle/versions/nest-range.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { sentencesOf } from "../../resolver/explain/wording.js";
import type { Fact } from "../../resolver/model/fact.js";
import type { ResolutionJson } from "../../resolver/model/resolution.js";
import { mayCreate, mayShadow, mayWrite } from "../access.js";
import { scopeOf } from "../accounts/names.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import { type PreparedReply, prepareReply } from "../metadata/cache.js";
import { bundleDocument } from "../metadata/documents.js";
import type { ResolveError } from "../resolving/messages.js";
import type { Services } from "../services.js";
import { viewOfJob } from "../trust/job-tokens.js";
import type { Submission } from "./submission.js";
import { targetsOf } from "./targets.js";

export interface Resolvability {
  /** The proof that there is no resolution. Empty if there is one. */
  readonly faults: readonly string[];
  /** The identifiers in the resolution. */
  readonly uses: readonly string[];
  /** Those of them that are still to come. */
  readonly awaits: readonly string[];
}

/** Each finds one more bundle that is still to come. */
const MAX_ROUNDS = 100;
/** The documents stay in the server, and nothing is fetched from an address in them. */
const BASE = "http://rules.invalid";
/** What is not published gets no signature. */
const UNSIGNED = { sign: () => ({ keyid: "", sig: "" }) };

/** `mayLack` are the targets that need not be here yet. Throws if there is no telling, as in an outage. */
export async function checkResolvable(
  services: Services,
  submission: Submission,
  mayLack: readonly string[],
): Promise<Resolvability> {
  const { id } = submission.archive.manifest;
  const preview = new ServerPreview(services, submission);
  for (const companion of submission.companions) {
    if (await isCredible(services, submission, companion.packageName)) preview.expect(companion);
  }
  const isExcused = (lacking: BundleIdentifier): boolean =>
    (lacking.name === id.name && lacking.version === id.version) ||
    targetsOf(lacking.packageName).some((target) => mayLack.includes(target));

  for (let round = 1; ; round++) {
    const reply = await services.resolver
      .resolve({
        request: { root: id.toString(), platforms: "all" },
        base: BASE,
        limits: services.limits,
        read: (name) => preview.read(name),
      })
      .catch(refusalOfName);
    if ("json" in reply) {
      const uses = [...new Set(Object.values((JSON.parse(reply.json) as ResolutionJson).nodes).map((node) => node.id))];
      return { faults: [], uses, awaits: uses.filter((used) => preview.standIns.has(used)) };
    }
    const { code, error, proof } = reply.refusal;
    if (code === "RESOLUTION_LIMIT") throw new RookeryError("SERVER_UNAVAILABLE", error);
    const excused = (proof ?? []).flatMap(lowestLackingIn).filter(isExcused);
    const unexpected = excused.filter((each) => preview.expect(each));
    if (unexpected.length > 0 && round < MAX_ROUNDS) continue;
    return { faults: [proof ? sentencesOf(proof).join(" ") : error], uses: [], awaits: [] };
  }
}

/** A name that is withheld, or beyond the publisher's token, is an answer and no outage. */
function refusalOfName(error: unknown): { refusal: ResolveError } {
  if (codeOf(error) !== "FORBIDDEN") throw error;
  return { refusal: { code: "FORBIDDEN", error: messageOf(error) } };
}

/** Whether the publisher could be about to publish this name too. A job in CI has a token for one name at a time. */
async function isCredible(
  { accounts, catalog, upstreams }: Services,
  { caller, archive }: Submission,
  name: string,
): Promise<boolean> {
  const scope = scopeOf(name);
  if (caller.isTrustedPublisher && scope !== undefined && scope === scopeOf(archive.manifest.name)) return true;
  const [rights, group] = [await catalog.rightsTo(name), await accounts.groupOfName(name)];
  if (rights) return mayWrite(caller, rights, group);
  return mayCreate(caller, name, group) && (mayShadow(caller, group) || !(await upstreams.of(name)?.has(name)));
}

/** The lowest version that would meet the need which this fact says is not met. */
function lowestLackingIn(fact: Fact): BundleIdentifier[] {
  if (fact.kind !== "lacks" || !fact.supported || !isPackageName(fact.bundle)) return [];
  const range = isNestRange(fact.range)
    ? VersionRange.parse(fact.range)
    : readTarget(fact.bundle, fact.range).ranges[0];
  const compiled = range?.toSemver();
  const lowest = compiled && minVersion(compiled);
  return lowest ? [BundleIdentifier.of(fact.bundle, lowest.version)] : [];
}

/** The server's metadata as it will be once the submission, and what is expected after it, are published. */
class ServerPreview {
  /** The identifiers that were expected, and proved not to be here. */
  readonly standIns = new Set<string>();
  readonly #expected = new Map<string, Set<string>>();

  constructor(
    private readonly services: Services,
    private readonly submission: Submission,
  ) {}

  /** False if it was expected already. */
  expect({ packageName, version = "" }: BundleIdentifier): boolean {
    const versions = this.#expected.get(packageName) ?? new Set();
    if (versions.has(version)) return false;
    this.#expected.set(packageName, versions.add(version));
    return true;
  }

  async read(name: string): Promise<PreparedReply | undefined> {
    const { bundles } = this.services;
    const { archive, caller, publication, tags } = this.submission;
    const isOwn = name === archive.manifest.name;
    const bundle = await (isOwn ? this.#earlierVersions(name) : bundles.find(name, viewOfJob(caller)));
    if (!isOwn && !this.#expected.has(name)) return bundle && bundles.document(bundle, COMPACT_METADATA, BASE);

    const versions = new Map(bundle?.versions);
    const own: VersionRecord = { ...publication, publishedAt: new Date().toISOString() };
    if (isOwn) versions.set(own.version, own);
    for (const version of this.#expected.get(name) ?? []) {
      if (versions.has(version) || bundle?.withheld?.has(version)) continue;
      versions.set(version, { ...own, version, deprecated: undefined, manifest: JSON.stringify({ name, version }) });
      this.standIns.add(`${name}@${version}`);
    }
    const [first = ""] = versions.keys();
    const newTags = isOwn ? tags.filter((tag) => tag !== "latest").map((tag) => [tag, own.version] as const) : [];
    const allTags = new Map([["latest", first], ...(bundle?.tags ?? []), ...newTags]);
    return prepareReply(JSON.stringify(documentOf({ ...bundle, name, versions, tags: allTags })));
  }

  /** A new name hides the upstream's. And where all versions are blocked, the mended one must still get in. */
  async #earlierVersions(name: string): Promise<BundleRecord | undefined> {
    const { bundles, catalog } = this.services;
    if (!(await catalog.rightsTo(name))) return undefined;
    return bundles.find(name, viewOfJob(this.submission.caller)).catch((error: unknown) => {
      if (codeOf(error) !== "FORBIDDEN") throw error;
      return undefined;
    });
  }
}

function documentOf(bundle: Pick<BundleRecord, "name" | "versions" | "tags">): JsonObject {
  const rights = { owners: [], restricted: false, grants: new Map() };
  const history = { revision: 0, createdAt: "", modifiedAt: "", readme: undefined };
  return bundleDocument({ ...rights, ...history, origin: "local", ...bundle }, COMPACT_METADATA, {
    base: BASE,
    keys: UNSIGNED,
  });
}
