import { z } from "zod";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { PREFER_MODES } from "../../resolver/model/options.js";
import type { OverrideRules } from "../../resolver/model/overrides.js";

const MAX_PLATFORMS = 64;
const MAX_KINDS = 64;
const MAX_MEMBERS = 10_000;

const version = z.string().refine((text) => normalizeVersion(text) !== undefined, "must be a version");
const platform = z.object({
  os: z.string().exactOptional(),
  cpu: z.string().exactOptional(),
  libc: z.string().exactOptional(),
  node: version.exactOptional(),
  rookery: version.exactOptional(),
});

const lockedNode = z.object({
  id: z.string(),
  dependencies: z.record(z.string(), z.string()).default({}),
  tags: z.array(z.string()).exactOptional(),
});

const lockedSlot = z.object({ from: z.string(), slot: z.string() });
const lockedEdges = z.object({
  edges: z.array(
    lockedSlot.extend({
      to: z.string(),
      spec: z.string().optional(),
      unmet: z.boolean().optional(),
      needed: z.boolean().optional(),
    }),
  ),
  renewed: z.array(lockedSlot).optional(),
  favoured: z.array(z.string()).optional(),
  isImported: z.boolean().optional(),
  isFrozen: z.boolean().optional(),
});

const manifest = z.custom<JsonObject>(isJsonObject, "must be a manifest");

/** The resolver checks the contents of a manifest and of overrides, as its error messages are better. */
export const resolveRequest = z.object({
  root: z.union(
    [z.string(), z.array(z.string()), z.custom<JsonObject>(isJsonObject)],
    "must be a spec, a list of specs or a manifest",
  ),
  prefer: z.enum(PREFER_MODES).optional(),
  kinds: z.array(z.string()).max(MAX_KINDS).optional(),
  overrides: z.custom<OverrideRules>(isJsonObject, "must be an object").optional(),
  strictPeers: z.boolean().optional(),
  lenientPeers: z.boolean().optional(),
  minimumAgeMs: z.number().nonnegative().optional(),
  workspace: z.object({ members: z.array(manifest).max(MAX_MEMBERS), addPeers: z.boolean() }).optional(),
  lockedEdges: lockedEdges.optional(),
  timeoutMs: z.number().nonnegative().optional(),
  platform: platform.optional(),
  platforms: z.union([z.literal("all"), z.array(platform).max(MAX_PLATFORMS)]).optional(),
  locked: z.object({ root: z.string(), nodes: z.record(z.string(), lockedNode) }).optional(),
});

export type ResolveRequest = z.infer<typeof resolveRequest>;

/** The most dependencies that the root names in one place. */
export function longestListIn(root: ResolveRequest["root"]): number {
  if (typeof root === "string") return 1;
  if (Array.isArray(root)) return root.length;
  const { dependencies, devDependencies, optionalDependencies, peerDependencies, rookery } = root;
  const own = isJsonObject(rookery) ? rookery.dependencies : undefined;
  const lists = [dependencies, devDependencies, optionalDependencies, peerDependencies, own];
  return Math.max(...lists.map((list) => (isJsonObject(list) ? Object.keys(list).length : 0)));
}
