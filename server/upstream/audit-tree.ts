// The dependency tree that pnpm, and npm before version 7, send to be audited.
import { randomUUID } from "node:crypto";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject, nestsDeeper } from "../../bundle/json.js";
import { normalizeVersion } from "../../bundle/versions/version.js";

const DEEPEST_NESTING = 1000;

export class AuditTree {
  readonly names = new Set<string>();
  /** Random, so that no advisory is about it, and it occurs in an answer only where the question had it. */
  readonly #aliasPrefix = `withheld-${randomUUID()}-`;
  readonly #aliased: string[] = [];

  constructor(private readonly root: JsonObject) {
    if (nestsDeeper(root, DEEPEST_NESTING)) {
      throw new RookeryError("INVALID_REQUEST", `The tree to audit is nested more than ${DEEPEST_NESTING} deep`);
    }
    this.#collectNames(root);
  }

  /** Only names and versions, with an alias for each of `ours`, so that what those depend on is still audited. */
  without(ours: ReadonlySet<string>): JsonObject {
    const aliases = new Map([...ours].map((name) => [name, `${this.#aliasPrefix}${this.#aliased.push(name) - 1}`]));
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

  /** The text of an answer, with our names back in its paths. */
  restore(answer: string): string {
    const escaped = (index: number): string => JSON.stringify(this.#aliased[index] ?? "").slice(1, -1);
    return answer.replace(new RegExp(`${this.#aliasPrefix}(\\d+)`, "g"), (_, index: string) => escaped(Number(index)));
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

/** Anything else, such as `npm:@acme/secret@1.0.0`, could name a bundle of ours. */
function plainVersion(value: unknown): string {
  return (typeof value === "string" ? normalizeVersion(value) : undefined) ?? "0.0.0";
}
