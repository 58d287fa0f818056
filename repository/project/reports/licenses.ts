import type { ProjectContext } from "../context.js";
import { type PackageFacts, takeInventory } from "./inventory.js";
import { licenseTermsOf } from "../../../bundle/inspect/license-terms.js";
import type { LicensedBundle, LicenseGroup, LicenseOptions, LicenseReport, UnreadBundle } from "./report.js";

export async function licenses(context: ProjectContext, options: LicenseOptions): Promise<LicenseReport> {
  const { items, warnings } = await takeInventory(context, options);
  const groups = new Map<string, LicenseGroup & { bundles: LicensedBundle[] }>();
  const add = ({ json, licenseFile }: PackageFacts, bundle: LicensedBundle): void => {
    const { license, kind } = licenseTermsOf(json);
    const group = groups.get(`${license} ${kind}`) ?? { license, kind, bundles: [] };
    group.bundles.push({ ...bundle, file: kind === "missing" ? licenseFile : undefined });
    groups.set(`${license} ${kind}`, group);
  };

  const unread: UnreadBundle[] = [];
  for (const { nodes, own, failure = "", bundled, isDev, isOptional, isForOtherPlatform } of items) {
    if (nodes[0].member && !nodes[0].member.linkedBy) continue;
    const id = nodes[0].id.toString();
    const use = { dev: isDev, forOtherPlatform: isForOtherPlatform };
    if (own) add(own, { id, ...use });
    else unread.push({ id, optional: isOptional || isForOtherPlatform, reason: failure });
    for (const each of bundled) add(each, { id: `${each.name}@${each.version}`, ...use, bundledIn: id });
  }
  const sorted = [...groups.values()].sort((a, b) => (a.license < b.license ? -1 : 1));
  return { licenses: sorted, unread, warnings };
}
