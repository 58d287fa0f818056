import { RookeryError } from "../../bundle/errors.js";
import type { Configuration } from "../../configuration/configuration.js";
import type { FilterOptions } from "../project/options.js";
import type { Member } from "../project/workspace/member.js";
import { pack, type PackOptions, tarballNameOf } from "../publishing/pack.js";
import type { PackedBundle } from "../publishing/report.js";
import { releasableMembers } from "./releasable.js";
import type { MembersPacked } from "./report.js";

/** As under npm and pnpm, a private member is packed too. */
export async function packMembers(
  options: PackOptions & FilterOptions,
  configuration: Configuration,
): Promise<MembersPacked> {
  const { workspace, members, skipped, warnings } = await releasableMembers(configuration, options, {
    withPrivate: true,
  });
  checkFileNames(members);
  const bundles: PackedBundle[] = [];
  for (const { folder } of members) bundles.push(await pack(folder, options, configuration, workspace));
  return { bundles, skipped, warnings };
}

/** `@acme/lint` and `acme-lint` give one name. */
function checkFileNames(members: readonly Member[]): void {
  const writers = new Map<string, Member>();
  for (const member of members) {
    const file = tarballNameOf(member.manifest);
    const earlier = writers.get(file);
    if (earlier) {
      throw new RookeryError(
        "CONFLICT",
        `The members in ${earlier.path} and ${member.path} would both be packed as ${file}`,
        {
          hint: "Leave one out with a filter, and pack it to another --destination.",
        },
      );
    }
    writers.set(file, member);
  }
}
