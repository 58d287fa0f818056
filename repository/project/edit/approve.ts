// Shows the install scripts that are skipped, and allows them where the workspace keeps such permissions.
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import { isAbsence } from "../../fetch/fetch.js";
import { forEachConcurrently, hasContent, withScriptsIn } from "../../layout/contents.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import { isRequired } from "../../layout/optional-bundles.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, installWorkspace } from "../install.js";
import { graphOf } from "../lock/graph.js";
import { type OpenWorkspace, openWorkspace } from "../open.js";
import type { InstallOptions, InstallReport } from "../options.js";
import { lockWorkspace } from "../resolve/lock-workspace.js";
import { ScriptPermissions } from "../scripts/permissions.js";
import { selectMembers } from "../workspace/filter.js";
import type { Member } from "../workspace/member.js";
import { type PermissionEdit, permissionEdit } from "./permission-edit.js";
import { planWithSettings } from "./settings.js";

/** A bundle whose install scripts are neither allowed nor denied. */
export interface SkippedScripts {
  /** `name@version`. */
  readonly id: string;
  /** What allows them: the bundle's name, or where it comes from. `approve` takes it. */
  readonly entry: string;
  readonly scripts: readonly {
    readonly event: string;
    readonly command: string;
    /** The package in the bundle's `bundleDependencies` whose script this is. */
    readonly bundled?: string;
  }[];
}

export interface ApprovalReport extends InstallReport {
  /** The entries that were added, each with its file and key. */
  readonly approved: readonly { readonly entry: string; readonly file: string; readonly setting: string }[];
}

type Scripts = SkippedScripts["scripts"];

/** The bundles that an install lays out here, and the projects that need them. */
interface Installed {
  readonly projects: readonly LayoutNode[];
  readonly bundles: readonly LayoutNode[];
}

export async function listSkippedScripts(context: ProjectContext, options: InstallOptions): Promise<SkippedScripts[]> {
  const open = await openToLook(context, options);
  const permissions = permissionsOf(open);
  const selection = await selectMembers(open.workspace, options, context.configuration.cwd);
  const { projects, bundles } = await installedBy(open, selection, options);
  const undecided = bundles.filter((node) => permissions.actionFor(node) === "skip");

  const found = new Map<string, SkippedScripts>();
  for (const [node, content] of await contentsOf({ projects, bundles: undecided }, open)) {
    const [id, entry] = [node.id.toString(), permissions.entryFor(node)];
    const scripts = scriptsOf(node, content, permissions);
    if (scripts.length > 0) found.set(`${id} ${entry}`, { id, entry, scripts });
  }
  return [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, skipped]) => skipped);
}

export async function approve(
  context: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<ApprovalReport> {
  let approved: ApprovalReport["approved"] = [];
  let warnings: string[] = [];
  const plan: InstallCommand["plan"] = async (open, only) => {
    const { workspace } = open;
    const permissions = permissionsOf(open);
    const looking = await openToLook(context, options);
    const installed = await installedBy(looking, only, options);
    const edits = new Map<string, PermissionEdit>();
    const chosen: LayoutNode[] = [];
    for (const name of names) {
      for (const node of await scriptedBundlesNamed(name, installed, looking)) {
        const action = permissions.actionFor(node);
        const entry = entryOf(name, node, permissions);
        if (action !== "run")
          edits.set(entry, permissionEdit(workspace, node.id.packageName, entry, action === "deny"));
        chosen.push(node);
      }
    }
    const planned = await planWithSettings(open, [...edits.values()]);
    const granted = permissionsOf({ ...open, workspace: planned.workspace });
    const denied = chosen.find((node) => granted.actionFor(node) !== "run");
    if (denied) {
      throw new RookeryError("INVALID_CONFIGURATION", `The settings deny the scripts of ${denied.id.toString()}`, {
        hint: "Remove the entry that denies them, such as one with ! in rookery.allowScripts.",
      });
    }
    approved = Array.from(edits, ([entry, { file, setting }]) => ({ entry, file, setting: setting.join(".") }));
    const isIgnored = workspace.policy.scripts.ignoreAll && options.ignoreScripts === undefined;
    warnings = isIgnored && chosen.length > 0 ? ["no script ran, since the settings say to ignore all scripts"] : [];
    return { ...planned, only };
  };
  const report = await installWorkspace(context, { plan }, options);
  return { ...report, approved, warnings: [...warnings, ...report.warnings] };
}

/** Content that is read through it neither runs a git dependency's `prepare`, nor warns that it was skipped. */
function openToLook(context: ProjectContext, options: InstallOptions): Promise<OpenWorkspace> {
  return openWorkspace(context, { ...options, ignoreScripts: true });
}

/** What would be allowed if scripts were not ignored altogether. */
function permissionsOf({ context, workspace }: OpenWorkspace): ScriptPermissions {
  return new ScriptPermissions(context.configuration.allowScripts, workspace, false);
}

async function installedBy(
  open: OpenWorkspace,
  members: readonly Member[] | undefined,
  options: InstallOptions,
): Promise<Installed> {
  const { lock, workspace } = await lockWorkspace(open, {}, options);
  const graph = graphOf(lock, workspace, { ...options, members });
  const projects = [graph.root, ...graph.members];
  return { projects, bundles: [...breadthFirst(projects, dependenciesOf)].filter(hasContent) };
}

async function contentsOf(
  { projects, bundles }: Installed,
  { contents }: OpenWorkspace,
): Promise<Map<LayoutNode, StoredBundle>> {
  const found = new Map<LayoutNode, StoredBundle>();
  await forEachConcurrently(bundles, contents.fetching.signal, async (node) => {
    try {
      found.set(node, await contents.of(node));
    } catch (error) {
      // An install leaves out an optional bundle that is absent.
      if (!isAbsence(error) || isRequired(projects, node.id.toString())) throw error;
    }
  });
  return found;
}

/** With `permissions`, without the scripts of bundled packages that those deny. */
function scriptsOf(node: LayoutNode, content: StoredBundle, permissions?: ScriptPermissions): Scripts {
  const { scripts: declared } = content.manifest.json;
  const prepare = node.locator?.type === "git" && isJsonObject(declared) ? declared.prepare : undefined;
  const packages = withScriptsIn(node, content, permissions && ((each) => permissions.actionFor(each)));
  return [
    ...(typeof prepare === "string" ? [{ event: "prepare", command: prepare }] : []),
    ...packages.flatMap(({ path, manifest, scripts }) =>
      Object.entries(scripts).map(([event, command]) => ({
        event,
        command,
        ...(path !== "" && { bundled: manifest.id.toString() }),
      })),
    ),
  ];
}

/** `name` is a bundle's name, its identifier or its entry. */
async function scriptedBundlesNamed(name: string, installed: Installed, open: OpenWorkspace): Promise<LayoutNode[]> {
  const permissions = permissionsOf(open);
  // A source outside the storages can claim any name, so it does not get in on that of another bundle.
  const byEntry = installed.bundles.filter((node) => entryOf(name, node, permissions) === name);
  const byName = installed.bundles.filter(({ id }) => id.packageName === name || id.toString() === name);
  const bundles = byEntry.length > 0 ? byEntry : byName;
  const contents = await contentsOf({ ...installed, bundles }, open);
  const scripted = [...contents].flatMap(([node, content]) => (scriptsOf(node, content).length > 0 ? node : []));
  if (scripted.length > 0) return scripted;
  const fault = bundles.length > 0 ? "has no install scripts" : "is not among the bundles that are installed here";
  throw new RookeryError("BUNDLE_NOT_FOUND", `${quote(name)} ${fault}`, {
    hint: "`rookery approve` lists the scripts that are skipped.",
  });
}

/** A version that was asked for limits the entry to that version. */
function entryOf(asked: string, node: LayoutNode, permissions: ScriptPermissions): string {
  const entry = permissions.entryFor(node);
  return entry === node.id.packageName && asked === node.id.toString() ? asked : entry;
}
