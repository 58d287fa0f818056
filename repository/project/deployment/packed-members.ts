// Gives the members of a deployment the content that they would be packed with.
import { basename, posix } from "node:path";
import { quote } from "../../../bundle/errors.js";
import { Manifest } from "../../../bundle/manifest.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import type { FetchContext } from "../../fetch/fetcher.js";
import { packPublished } from "../../publishing/published-folder.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";

export class MemberPacker {
  readonly warnings: string[] = [];
  readonly #workspace: Workspace;

  constructor(
    workspace: Workspace,
    private readonly fetching: FetchContext,
  ) {
    this.#workspace = workspace.with(workspace.members.map(withIdentifier));
  }

  /** `name` is for a manifest that has none. */
  async pack(folder: string, name: string): Promise<StoredBundle> {
    const content = await this.#contentOf(folder, name);
    const { id, json, bin } = content.manifest;
    const main = typeof json.main === "string" && json.main !== "" && json.exports === undefined ? [json.main] : [];
    for (const entry of new Set([...main, ...bin.values()])) {
      // `main` may lack its extension, or name a folder.
      const start = posix.join("/", entry).slice(1);
      if (content.files.some(({ path }) => path.startsWith(start))) continue;
      const advice = 'build it first, and list it in "files" if it is ignored';
      this.warnings.push(`${id.packageName} starts at ${quote(entry)}, which is not among its packed files: ${advice}`);
    }
    return content;
  }

  async #contentOf(folder: string, name: string): Promise<StoredBundle> {
    const { contentStore, limits, signal } = this.fetching;
    const packed = await packPublished(folder, { limits, workspace: this.#workspace, deployedAs: name });
    this.warnings.push(...packed.warnings);
    return contentStore.add({ origin: folder, open: () => Promise.resolve(packed.stream()) }, signal);
  }
}

/** A `workspace:` spec is packed as a range, for which its member needs a name and a version. */
function withIdentifier(member: Member): Member {
  const { json, origin, version } = member.manifest;
  if (member.name !== undefined && json.version !== undefined) return member;
  const name = member.name ?? basename(member.folder);
  return { ...member, name, manifest: Manifest.ofProject({ ...json, name, version }, { origin }) };
}
