// `dist-tag` and `deprecate`, for one bundle or for the members' own versions. All is checked before the first change.
import { quote, RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import { ownField } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { type BundleSpec, parseSpec, specTextOf } from "../../bundle/spec.js";
import { compareVersions, normalizeVersion } from "../../bundle/versions/version.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag, npmOtp, npmSetting } from "../../configuration/npm/setting.js";
import { registryFor } from "../../configuration/storage-settings.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import { displayUrl } from "../../http/address.js";
import { withClient } from "../../http/client.js";
import { Dialogue, type DialogueOptions } from "../../storage/server/dialogue.js";
import { PublishedName } from "../../storage/server/published-name.js";
import { checkNamed, defaultServerOf } from "../login.js";
import type { ProjectContext } from "../project/context.js";
import { currentMember } from "../project/open.js";
import type { FilterOptions } from "../project/options.js";
import { selectMembers } from "../project/workspace/filter.js";
import { Workspace } from "../project/workspace/workspace.js";
import { Destinations } from "../publishing/destinations.js";
import { checkChosen, publishConfigOf, settingsFor } from "../publishing/settings.js";

export interface PublishedSelection extends FilterOptions {
  /** By default the project, or the members that are picked and not private, each at its own version. */
  readonly bundle?: string | BundleIdentifier | undefined;
}

export interface PublishedEditOptions extends PublishedSelection, DialogueOptions {
  /** Check everything, and change nothing. By default npm's `dry-run` setting. */
  readonly dryRun?: boolean | undefined;
}

export interface BundleTags {
  readonly name: string;
  readonly server: string;
  /** The version of each tag. */
  readonly tags: Readonly<Record<string, string>>;
}

export interface PublishedEdits {
  readonly dryRun: boolean;
  /** The versions that got or lost the tag or the deprecation. */
  readonly bundles: readonly { readonly name: string; readonly server: string; readonly versions: readonly string[] }[];
}

/** A change that has been checked, and not yet sent. */
interface PlannedEdit {
  readonly versions: readonly string[];
  send(): Promise<void>;
}

interface Subject {
  readonly spec: BundleSpec;
  /** Of a member. */
  readonly manifest?: Manifest;
}

type ForEachName<Result> = (published: PublishedName, spec: BundleSpec) => Promise<Result>;

export function listTags(context: ProjectContext, options: PublishedSelection): Promise<BundleTags[]> {
  const read: ForEachName<BundleTags> = async (published) => ({
    ...placeOf(published),
    tags: await published.readTags(),
  });
  return withPublished(context, options, (subjects) => Promise.all(subjects.map((each) => read(...each))));
}

export async function addTag(
  context: ProjectContext,
  given: string | undefined,
  options: PublishedEditOptions,
): Promise<PublishedEdits & { tag: string }> {
  const tag = given ?? npmSetting(readNpmSettings(context.configuration.cwd, process.env), "tag")?.value ?? "latest";
  checkChosen({ tag });
  const edits = await edit(context, options, async (published, spec) => {
    const version = normalizeVersion(spec.range.text);
    if (version === undefined) {
      const hint = `Write it as ${spec.name}@1.2.3.`;
      throw new RookeryError("INVALID_IDENTIFIER", `A tag needs one exact version of ${spec.name}`, { hint });
    }
    if (!ownField((await published.readDocument()).versions, version)) throw noVersion(published, spec);
    return { versions: [version], send: () => published.setTag(tag, version) };
  });
  return { tag, ...edits };
}

export async function removeTag(
  context: ProjectContext,
  tag: string,
  options: PublishedEditOptions,
): Promise<PublishedEdits> {
  checkChosen({ tag });
  // Some registries answer that it is removed, and keep it.
  if (tag === "latest") {
    const hint = "Move it to another version with `rookery dist-tag add NAME@VERSION latest`.";
    throw new RookeryError("PUBLISH_REFUSED", "The tag latest can be moved, but not removed", { hint });
  }
  return edit(context, options, async (published, { name }) => {
    const tags = await published.readTags();
    const version = ownField(tags, tag);
    if (version !== undefined) return { versions: [version], send: () => published.removeTag(tag) };
    // Among members, one may never have had the tag, or have lost it in an earlier try.
    if (options.bundle === undefined) return { versions: [], send: () => Promise.resolve() };
    const hint = `Its tags are ${Object.keys(tags).join(", ")}.`;
    throw new RookeryError("NOT_FOUND", `${name} has no tag ${quote(tag)}`, { hint });
  });
}

export function deprecate(
  context: ProjectContext,
  message: string,
  options: PublishedEditOptions,
): Promise<PublishedEdits> {
  return edit(context, options, async (published, spec) => {
    const { range } = spec;
    const document = await published.readDocument();
    const tagged = range.tag === undefined ? undefined : (await published.readTags())[range.tag];
    const versions = Object.keys(document.versions)
      .filter((version) => version === tagged || range.includes(version, { anyPrerelease: true }))
      .sort(compareVersions);
    if (versions.length === 0) throw noVersion(published, spec);
    return { versions, send: () => published.deprecate(document, versions, message) };
  });
}

function edit(
  context: ProjectContext,
  options: PublishedEditOptions,
  plan: ForEachName<PlannedEdit>,
): Promise<PublishedEdits> {
  const npm = readNpmSettings(context.configuration.cwd, process.env);
  const { dryRun = npmFlag(npm, "dry-run") ?? false, otp = npmOtp(npm) } = options;
  return withPublished(context, { ...options, otp }, async (subjects) => {
    for (const [{ registry, name }] of subjects) checkNamed(registry, `change ${name} on`);
    const planned = await Promise.all(
      subjects.map(async ([published, spec]) => ({ ...placeOf(published), change: await plan(published, spec) })),
    );
    if (!dryRun) for (const { change } of planned) await change.send();
    for (const { storage } of context.lookup.layers) storage.refresh?.();
    return { dryRun, bundles: planned.map(({ change, ...place }) => ({ ...place, versions: change.versions })) };
  });
}

async function withPublished<Result>(
  context: ProjectContext,
  options: PublishedSelection & DialogueOptions,
  work: (subjects: readonly (readonly [PublishedName, BundleSpec])[]) => Promise<Result>,
): Promise<Result> {
  const { configuration, lookup } = context;
  const npm = readNpmSettings(configuration.cwd, process.env);
  const server = defaultServerOf(configuration);
  const storages = lookup.layers.map(({ storage }) => storage);
  const destinations = new Destinations(storages, configuration, npm);
  try {
    const subjects = await subjectsOf(context, options);
    return await withClient(server, (http) => {
      const dialogues = new Map<string, Dialogue>();
      const open = ({ spec, manifest }: Subject): PublishedName => {
        // A member is looked for where `publish` sends it.
        const settings = manifest && settingsFor(manifest, publishConfigOf(manifest), {}, npm);
        const route = settings && destinations.of(spec.name, settings).route;
        const registry = route?.registry ?? registryFor(server, spec.name);
        const dialogue = dialogues.get(registry.url.href) ?? new Dialogue(http, options);
        dialogues.set(registry.url.href, dialogue);
        return new PublishedName(spec.name, registry, dialogue);
      };
      return work(subjects.map((subject) => [open(subject), subject.spec]));
    });
  } finally {
    await destinations.close();
  }
}

async function subjectsOf(context: ProjectContext, options: PublishedSelection): Promise<Subject[]> {
  const { bundle, recursive, filter = [] } = options;
  if (bundle !== undefined) {
    if (!recursive && filter.length === 0) return [{ spec: parseSpec(specTextOf(bundle)) }];
    throw new RookeryError("INVALID_REQUEST", "A filter picks members of the workspace, and cannot go with a spec");
  }
  const workspace = Workspace.read(workspaceRootOf(context.folder), context.limits);
  const picked = await selectMembers(workspace, options, context.configuration.cwd);
  const subjects = (picked ?? [currentMember({ context, workspace })])
    .filter(({ name, manifest }) => name !== undefined && !manifest.json.private)
    .map(({ manifest }) => ({ spec: parseSpec(manifest.id.toString()), manifest }));
  if (subjects.length > 0) return subjects;
  const which = picked ? "Each of these members" : "This project";
  throw new RookeryError("INVALID_MANIFEST", `${which} is private or has no name`, { hint: "Name a bundle." });
}

function placeOf({ name, registry }: PublishedName): { name: string; server: string } {
  return { name, server: displayUrl(registry.url) };
}

function noVersion(published: PublishedName, { name, range }: BundleSpec): RookeryError {
  return new RookeryError(
    "BUNDLE_NOT_FOUND",
    `${placeOf(published).server} has no version of ${name} that fits ${range.text}`,
  );
}
