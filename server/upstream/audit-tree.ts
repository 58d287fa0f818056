// The dependency tree that pnpm, and npm before version 7, send to be audited. The names of this server's own bundles
// are replaced by aliases before the tree goes to the upstream.
import { randomUUID } from "node:crypto";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject, nestsDeeper } from "../../bundle/json.js";
import { normalizeVersion } from "../../bundle/versions/version.js";

const MAX_DEPTH = 1000;

export class AuditTree {
  readonly names = new Set<string>();
  /** Random, so that no advisory matches an alias, and the prefix occurs in a reply only where the request had it. */
  readonly #aliasPrefix = `withheld-${randomUUID()}-`;
  readonly #aliased: string[] = [];

  constructor(private readonly root: JsonObject) {
    if (nestsDeeper(root, MAX_DEPTH)) {
      throw new RookeryError("INVALID_REQUEST", `The tree to audit is nested more than ${MAX_DEPTH} deep`);
    }
    this.#collectNames(root);
  }

  /** A copy with only names and versions. Each of `localNames` gets an alias, so its dependencies are still audited. */
  without(localNames: ReadonlySet<string>): JsonObject {
    const aliases = new Map(
      [...localNames].map((name) => [name, `${this.#aliasPrefix}${this.#aliased.push(name) - 1}`]),
    );
    const each = (field: unknown, copy: (value: unknown) => unknown): JsonObject =>
      Object.fromEntries(entriesOf(field).map(([name, value]) => [aliases.get(name) ?? name, copy(value)]));
    const copyNode = (node: unknown): JsonObject => {
      const { version, dev, requires, dependencies } = isJsonObject(node) ? node : ({} as JsonObject);
      return {
        version: plainVersion(version),
        dev: dev === true,
        requires: each(requires, plainVersion),
        dependencies: each(dependencies, copyNode),
      };
    };
    return { name: "project", ...copyNode(this.root), install: [], remove: [], metadata: {} };
  }

  /** Puts the real names back into the text of the upstream's reply. */
  restore(reply: string): string {
    const escaped = (index: number): string => JSON.stringify(this.#aliased[index] ?? "").slice(1, -1);
    return reply.replace(new RegExp(`${this.#aliasPrefix}(\\d+)`, "g"), (_, index: string) => escaped(Number(index)));
  }

  #collectNames(node: unknown): void {
    if (!isJsonObject(node)) return;
    for (const [name] of entriesOf(node.requires)) this.names.add(name);
    for (const [name, child] of entriesOf(node.dependencies)) {
      this.names.add(name);
      this.#collectNames(child);
    }
  }
}

function entriesOf(field: unknown): [string, unknown][] {
  return isJsonObject(field) ? Object.entries(field) : [];
}

/** Anything but a version, such as `npm:@acme/secret@1.0.0`, could reveal the name of a local bundle. */
function plainVersion(value: unknown): string {
  return (typeof value === "string" ? normalizeVersion(value) : undefined) ?? "0.0.0";
}
