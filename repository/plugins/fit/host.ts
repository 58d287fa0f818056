import type { Manifest } from "../../../bundle/manifest.js";
import { specsIn } from "../../../bundle/npm-dependencies.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { hostPackageOf } from "../../loader/host-loader.js";
import type { SetContext } from "../context.js";

/** What a plugin has to fit. */
export class PluginHost {
  readonly lent: SetContext["lent"];
  readonly #own: Manifest | undefined;

  constructor({ lent, parent }: SetContext) {
    this.lent = lent;
    this.#own = hostPackageOf(parent);
  }

  /** A sentence for each of a manifest's `engines` that names Node, a lent package or the host, and is not met. */
  unmetEngines(manifest: Manifest): string[] {
    const { name, version, json, nodeRange } = manifest;
    const sentence = (engine: string, range: VersionRange, found: string): string =>
      `${name} ${version} needs ${engine} ${range.text} by its engines, and the host has ${found}.`;
    const { node } = process.versions;
    const unmet =
      nodeRange?.includes(node, { anyPrerelease: true }) === false ? [sentence("node", nodeRange, node)] : [];
    for (const [engine, written] of specsIn(json.engines)) {
      const found = engine === "node" ? undefined : this.#versionOf(engine);
      const range = found === undefined ? undefined : VersionRange.fromNpm(written);
      if (found === undefined || !range || range.tag !== undefined) continue;
      // A host's beta has the API of the release that it leads to.
      const isMet = [found, found.replace(/-.*/, "")].some((each) => range.includes(each, { anyPrerelease: true }));
      if (!isMet) unmet.push(sentence(engine, range, found));
    }
    return unmet;
  }

  #versionOf(engine: string): string | undefined {
    return this.lent.get(engine)?.manifest.version ?? (this.#own?.name === engine ? this.#own.version : undefined);
  }
}
