import { type BundleIdentifier, splitAtVersion } from "../../../bundle/identifier.js";
import { formatLocator, type Locator, type SourceLocator } from "../../../bundle/locator.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { parseGitSpec } from "../../fetch/git-spec.js";
import { ROOT_PATH } from "../workspace/member.js";
import { parsePathSpec, pathIn } from "../workspace/path-spec.js";
import type { Workspace } from "../workspace/workspace.js";

interface Subject {
  readonly id: BundleIdentifier;
  readonly locator?: Locator | undefined;
}

/**
 * Decides which bundles may run install scripts. An entry by name covers only a storage's version of that name, or a
 * path that a member itself declares. Any other source can claim any name, so it must be allowed by its locator.
 */
export class ScriptPermissions {
  #declaredPaths: ReadonlySet<string> | undefined;

  constructor(
    private readonly configured: readonly string[],
    private readonly workspace: Workspace | undefined,
    readonly ignoresAll = workspace?.policy.scripts.ignoreAll ?? false,
  ) {}

  /** Scripts run under neither `skip` nor `deny`, but only `skip` gets a warning. */
  actionFor(subject: Subject): "run" | "skip" | "deny" {
    const { allowed = [], denied = [] } = this.workspace?.policy.scripts ?? {};
    // A denial by name covers every source.
    if (this.ignoresAll || denied.some((entry) => matchesVersion(entry, subject.id) || this.#covers(entry, subject)))
      return "deny";
    const covers = (entry: string): boolean => this.#covers(entry, subject);
    return this.configured.some(covers) || allowed.some(covers) ? "run" : "skip";
  }

  /** The entry of `allowScripts` that allows this bundle: its name where that will do, and else its locator. */
  entryFor({ id, locator }: Subject): string {
    const isNamed = !locator || locator.type === "storage" || this.#isAllowedByName(locator);
    return isNamed ? id.packageName : withoutCredentials(formatLocator(locator));
  }

  /** The warning for bundles whose scripts were skipped. */
  skipped(ids: readonly string[], nodes: Iterable<Subject>): string {
    const bundles = ids.map((id) => id.split(" in ").at(-1));
    const locators = [...nodes].flatMap((node) => {
      const entry = bundles.includes(node.id.toString()) ? this.entryFor(node) : node.id.packageName;
      return entry === node.id.packageName ? [] : `${node.id.packageName} as ${JSON.stringify(entry)}`;
    });
    const spelling = locators.length > 0 ? `, ${[...new Set(locators)].join(", ")}` : "";
    const bundled = ids.some((id) => id.includes(" in ")) ? "; for a package in a bundle, name that bundle" : "";
    const advice = "`rookery approve` shows them, and `rookery approve NAME` allows them";
    return `skipped the install scripts of ${ids.join(", ")}; ${advice}${spelling}${bundled}`;
  }

  #covers(entry: string, { id, locator }: Subject): boolean {
    if (!locator) return false;
    if (this.#isAllowedByName(locator) && matchesVersion(entry, id)) return true;
    const [name, rest] = splitAtVersion(entry);
    // pnpm writes the name before the locator.
    return locator.type !== "storage" && this.#locates(name === id.packageName ? (rest ?? "") : entry, locator);
  }

  #isAllowedByName(locator: Locator): boolean {
    if (locator.type !== "file") return locator.type === "storage";
    const { workspace } = this;
    this.#declaredPaths ??= new Set(
      workspace?.members.flatMap(({ manifest, path }) =>
        manifest.dependencies
          .flatMap(({ spec }) => parsePathSpec(spec) ?? [])
          .map((spec) => pathIn(spec, workspace.folder, path)),
      ),
    );
    return this.#declaredPaths.has(locator.path);
  }

  #locates(entry: string, locator: SourceLocator): boolean {
    if (locator.type === "url") return withoutCredentials(entry) === withoutCredentials(locator.url);
    if (locator.type === "git") {
      const { repository = "", ref = "", range } = parseGitSpec(entry) ?? {};
      const isSame = withoutCredentials(repository) === withoutCredentials(locator.repository);
      return isSame && range === undefined && (ref === "" || (ref.length >= 7 && locator.commit.startsWith(ref)));
    }
    const path = parsePathSpec(entry);
    return path !== undefined && pathIn(path, this.workspace?.folder ?? "", ROOT_PATH) === locator.path;
  }
}

/** Whether `name`, `name@range` or a wildcard takes in this version. */
function matchesVersion(entry: string, { packageName, version = "" }: BundleIdentifier): boolean {
  const [pattern, range] = splitAtVersion(entry);
  if (pattern.startsWith("!") || !matchesName([pattern], packageName)) return false;
  return range === undefined || VersionRange.fromNpm(range)?.includes(version, { anyPrerelease: true }) === true;
}
