// The routes of npm's dist-tag, unpublish, owner and access commands.
import { z } from "zod";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { mayRead } from "../../access.js";
import type { UserOrGroup } from "../../catalog/reading.js";
import type { BundleRecord, BundleRights, Permission } from "../../catalog/records.js";
import { tarballPrefix } from "../../metadata/documents.js";
import { envelopeLimit } from "../../publish/body.js";
import { AccessLevel } from "../../publish/claim.js";
import { Editor } from "../../publish/editor.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import { NAME } from "../paths.js";
import type { Exchange, Route } from "../route.js";

const packagePath = (rest: string): RegExp => new RegExp(`^/-/package/${NAME}/${rest}$`, "i");
const revisionPath = (rest: string): RegExp => new RegExp(`^/(?!-/)${NAME}${rest}/-rev/(?<revision>[^/]+)$`, "i");
const TAG_PATH = packagePath("dist-tags/(?<tag>[^/]+)");
const TARBALL_REVISION_PATH = revisionPath("/-/(?<file>[^/]+)\\.tgz");
/** npm's team `scope:name` is the group `name`. Groups belong to no scope, so the scope is ignored. */
const TEAM_PATH = "/-/team/:scope/:group/package";

const MAX_OWNERS = 256;
const Revised = z.union([
  z.object({ versions: z.record(z.string(), z.unknown()) }),
  z.object({ maintainers: z.array(z.object({ name: z.string() })).max(MAX_OWNERS) }),
]);
const AccessChange = z.object({ access: AccessLevel });
const Revocation = z.object({ package: z.string() });
const Grant = Revocation.extend({ permissions: z.enum(["read-only", "read-write"]) });

export function manageRoutes(services: Services): Route[] {
  return [...queries(services), ...changes(services)];
}

function queries({ bundles, catalog }: Services): Route[] {
  function query(name: string, path: Route["path"], answer: (exchange: Exchange) => Promise<object>): Route {
    async function handle(exchange: Exchange): Promise<void> {
      exchange.response.setHeader("Cache-Control", "private, no-cache").json(await answer(exchange));
    }
    return { name, method: "get", path, access: "read", handle };
  }

  async function find({ params: { name = "" }, caller }: Exchange): Promise<BundleRecord> {
    const bundle = await bundles.find(name, caller);
    if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
    return bundle;
  }

  /** The bundles of a user or group that the caller may see, each with its permission. */
  async function list(
    { caller }: Exchange,
    holder: UserOrGroup,
    permissionIn: (bundle: BundleRights) => Permission | undefined,
  ): Promise<object> {
    const visible = (await catalog.list(holder)).filter((bundle) => mayRead(caller, bundle));
    return Object.fromEntries(visible.map((bundle) => [bundle.name, permissionIn(bundle)]));
  }

  /** npm lists the bundles of a user and those of a scope in the same way. */
  function listHeld(exchange: Exchange): Promise<object> {
    return list(exchange, { user: (exchange.params.holder ?? "").replace(/^@/, "") }, () => "read-write");
  }

  function listGranted(exchange: Exchange): Promise<object> {
    const { group = "" } = exchange.params;
    return list(exchange, { group }, ({ grants }) => grants.get(group));
  }

  return [
    query("tags", packagePath("dist-tags"), async (exchange) => Object.fromEntries((await find(exchange)).tags)),
    query("visibility", packagePath("visibility"), async (exchange) => ({
      public: !(await find(exchange)).restricted,
    })),
    query("collaborators", packagePath("collaborators"), async (exchange) => collaboratorsOf(await find(exchange))),
    query("scope-bundles", "/-/org/:holder/package", listHeld),
    query("user-bundles", "/-/user/:holder/package", listHeld),
    query("group-bundles", TEAM_PATH, listGranted),
  ];
}

function collaboratorsOf({ owners, grants }: BundleRights): Record<string, Permission> {
  return Object.fromEntries([
    ...owners.map(({ name }) => [name, "read-write"] as const),
    ...[...grants].map(([group, permission]) => [`group:${group}`, permission] as const),
  ]);
}

function changes(services: Services): Route[] {
  function change(name: string, method: Route["method"], path: Route["path"], apply: Route["handle"]): Route {
    async function handle(exchange: Exchange): Promise<void> {
      await apply(exchange);
      exchange.response.json({ ok: true });
    }
    return { name, method, path, access: "write", handle };
  }

  const open = ({ caller, params }: Exchange, name = params.name ?? ""): Promise<Editor> =>
    Editor.open(services, caller, name);

  async function setTag(exchange: Exchange): Promise<void> {
    const editor = await open(exchange);
    await editor.setTag(exchange.params.tag ?? "", await readJson(exchange, z.string()));
  }

  async function removeTag(exchange: Exchange): Promise<void> {
    await (await open(exchange)).removeTag(exchange.params.tag ?? "");
  }

  /** A document with `versions` unpublishes the versions that it lacks. Any other document sets the owners. */
  async function revise(exchange: Exchange): Promise<void> {
    const { revision = "" } = exchange.params;
    const editor = await open(exchange);
    const document = await readJson(exchange, Revised, envelopeLimit(services.limits));
    if ("versions" in document) return editor.unpublish((kept) => !Object.hasOwn(document.versions, kept), revision);
    const users = document.maintainers.map(({ name }) => name);
    // Yarn 1 reads the abbreviated document, which has no `_rev`.
    return editor.setOwners(users, revision === "undefined" ? undefined : revision);
  }

  async function unpublishAll(exchange: Exchange): Promise<void> {
    await (await open(exchange)).unpublish(() => true, exchange.params.revision ?? "");
  }

  /** npm sends this after it has unpublished the version, so there is seldom anything left to do. */
  async function unpublishTarball(exchange: Exchange): Promise<void> {
    const { name = "", file, revision = "" } = exchange.params;
    const editor = await open(exchange);
    await editor.unpublish((version) => tarballPrefix(name) + version === file, revision, { isNamed: true });
  }

  async function setAccess(exchange: Exchange): Promise<void> {
    const editor = await open(exchange);
    await editor.setAccess((await readJson(exchange, AccessChange)).access);
  }

  async function grant(exchange: Exchange): Promise<void> {
    const { package: name, permissions } = await readJson(exchange, Grant);
    await (await open(exchange, name)).grant(exchange.params.group ?? "", permissions);
  }

  async function revoke(exchange: Exchange): Promise<void> {
    const { package: name } = await readJson(exchange, Revocation);
    await (await open(exchange, name)).revoke(exchange.params.group ?? "");
  }

  return [
    change("tag-set", "put", TAG_PATH, setTag),
    change("tag-remove", "delete", TAG_PATH, removeTag),
    change("access-set", "post", packagePath("access"), setAccess),
    change("access-grant", "put", TEAM_PATH, grant),
    change("access-revoke", "delete", TEAM_PATH, revoke),
    change("revise", "put", revisionPath(""), revise),
    change("unpublish", "delete", revisionPath(""), unpublishAll),
    change("unpublish-tarball", "delete", TARBALL_REVISION_PATH, unpublishTarball),
  ];
}
