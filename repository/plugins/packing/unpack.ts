import { collect } from "../../../bundle/archive/walk.js";
import { asFileFailure, codeOf, quote, RookeryError } from "../../../bundle/errors.js";
import { Hasher, Integrity } from "../../../bundle/integrity.js";
import { MiB } from "../../../bundle/whole-file.js";
import { stepReporter } from "../../progress.js";
import type { Lock } from "../../project/lock/lock.js";
import type { SetContext } from "../context.js";
import { parseSetLock } from "../set-lock.js";
import { entriesIn, entryNameOf, LOCK_ENTRY, type PackEntry, packPathOf } from "./pack-file.js";
import { nodesFor, type PackedNode } from "./packed-nodes.js";

const MAX_LOCK_BYTES = 64 * MiB;
const HINT = "`rookery plugins pack` makes such a file.";

/** Puts what this platform needs of a packed set into the store, and gives its lock. It writes nowhere else. */
export async function unpackSet(context: SetContext, file: string | URL): Promise<Lock> {
  const path = packPathOf(file, context.project.configuration.cwd);
  const entries = entriesIn(path, context.options.signal);
  try {
    const lock = await lockAtStartOf(entries, path);
    const known = byEntryName(nodesFor(context, lock, "all"));
    const needed = byEntryName(nodesFor(context, lock, [{}]));
    const report = stepReporter(context.options, "reading");
    for await (const entry of entries) {
      const node = known.get(entry.name);
      if (!node) throw new RookeryError("INVALID_BUNDLE", `${path} has ${quote(entry.name)}, which its lock lacks`);
      report(node.id.toString());
      await take(context, entry, node, {
        origin: `${node.id.toString()} in ${path}`,
        stores: needed.delete(entry.name),
      });
    }
    if (needed.size > 0) throw lacking(path, [...needed.values()]);
    return lock;
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  } finally {
    await entries.return();
  }
}

/** The lock of a packed set, with no look at the rest. */
export async function readPackedLock(path: string, signal: AbortSignal): Promise<Lock> {
  const entries = entriesIn(path, signal);
  try {
    return await lockAtStartOf(entries, path);
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  } finally {
    await entries.return();
  }
}

async function lockAtStartOf(entries: AsyncGenerator<PackEntry, void>, path: string): Promise<Lock> {
  const { value: first } = await entries.next().catch((error: unknown) => {
    if (codeOf(error) !== "INVALID_BUNDLE") throw error;
    return { value: undefined };
  });
  if (first?.name !== LOCK_ENTRY || first.size > MAX_LOCK_BYTES) {
    throw new RookeryError("INVALID_BUNDLE", `${path} is no packed set of plugins`, { hint: HINT });
  }
  return parseSetLock((await collect(first.content)).toString(), `The lock in ${path}`);
}

function byEntryName(nodes: readonly PackedNode[]): Map<string, PackedNode> {
  return new Map(nodes.map((node) => [entryNameOf(Integrity.parse(node.integrity, node.id.toString())), node]));
}

/** The store checks a tarball that it reads. Any other is checked here, so a damaged file fails on every machine. */
async function take(
  { project, options }: SetContext,
  { content }: PackEntry,
  { integrity }: PackedNode,
  { origin, stores }: { readonly origin: string; readonly stores: boolean },
): Promise<void> {
  if (stores && !(await project.contentStore.find(integrity, origin, options.signal))) {
    await project.contentStore.obtain({ integrity, origin, open: () => Promise.resolve(content) }, options.signal);
    return;
  }
  const expected = Integrity.parse(integrity, origin);
  const hasher = new Hasher(expected.algorithm);
  for await (const chunk of content) hasher.update(chunk);
  expected.check(hasher.digest(), origin);
}

function lacking(path: string, nodes: readonly PackedNode[]): RookeryError {
  const ids = nodes.map(({ id }) => id.toString()).join(", ");
  return new RookeryError("BUNDLE_NOT_FOUND", `${path} lacks ${ids}, which this platform needs`, {
    hint: `Pack it again with --os ${process.platform} --cpu ${process.arch}, or with --all-platforms.`,
  });
}
