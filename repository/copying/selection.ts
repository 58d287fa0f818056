// Finds at the source the versions that a copy is asked for.
import { RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { Integrity } from "../../bundle/integrity.js";
import { parseSpec } from "../../bundle/spec.js";
import { groupedBy } from "../../resolver/model/graph.js";
import { forEachConcurrently } from "../layout/contents.js";
import { stepReporter } from "../progress.js";
import type { CopyOutcome } from "./outcome.js";
import { type Audience, type CopySource, type HeldName, type HeldVersion, idOf } from "./place.js";
import type { CopyOptions } from "./report.js";
import { compareHashes } from "./tarballs.js";

/** A request for some versions of one name. */
export interface Wish {
  /** What a failure calls it. */
  readonly subject: string;
  readonly name: string;
  readonly pick: (versions: readonly string[], tags: ReadonlyMap<string, string>) => readonly string[];
  /** A lock names the bytes too, and has chosen among the family already. */
  readonly locked?: { readonly integrity: string | undefined };
  readonly isOptional?: boolean;
}

/** The versions of one name that are to be at the target. */
export interface SelectedName {
  readonly name: string;
  readonly audience: Audience;
  /** All of the source's, also those on other versions. */
  readonly tags: ReadonlyMap<string, string>;
  readonly versions: Map<string, HeldVersion>;
}

type WithheldVersion = readonly [version: string, reason: string];

const WITHHELD_IN_A_MESSAGE = 3;

/** Checks every spec before the first request. A scope is `@acme` or `@acme/*`. */
export function readSpecs(specs: readonly string[], rangeDepth: number): { scopes: string[]; wishes: Wish[] } {
  const [scopes, wishes] = [new Array<string>(), new Array<Wish>()];
  for (const subject of specs) {
    const scope = /^(@[^/@]+)(?:\/\*?)?$/.exec(subject)?.[1];
    if (scope !== undefined && isPackageName(`${scope}/a`)) {
      scopes.push(scope);
      continue;
    }
    const { name, range } = parseSpec(subject, rangeDepth);
    const pick: Wish["pick"] = (versions, tags) =>
      versions.filter((version) => range.text === "*" || range.includes(version) || version === tags.get(range.text));
    wishes.push({ subject, name, pick });
  }
  return { scopes, wishes };
}

/** Every version of every name in a scope, or else at the whole source. */
export async function wishesForAll(source: CopySource, scope: string | undefined): Promise<Wish[]> {
  const names = await source.names(scope);
  if (names.length === 0 && scope !== undefined) throw notFound(source, `nothing in ${scope}`);
  // A killed run may have left a name in a folder with no version.
  return names.map((name) => ({ subject: name, name, pick: (versions) => versions, isOptional: true }));
}

/** Sorted by name. It keeps only what it picks of each name's metadata. */
export async function select(
  asked: readonly Wish[],
  source: CopySource,
  options: CopyOptions,
  outcome: CopyOutcome,
): Promise<SelectedName[]> {
  const selected = new Map<string, SelectedName>();
  const followed = new Set<string>();
  const report = stepReporter(options, "reading");
  let waiting = [...asked];

  async function take(wish: Wish, listed: HeldName, version: string): Promise<void> {
    const { name, locked } = wish;
    const chosen = selected.get(name) ?? {
      name,
      audience: await listed.audience(),
      tags: listed.tags,
      versions: new Map<string, HeldVersion>(),
    };
    selected.set(name, chosen);
    const known = chosen.versions.get(version) ?? (await listed.describe(version));
    const held = locked?.integrity === undefined ? known : heldToLock(known, locked.integrity, source);
    chosen.versions.set(version, held);
    for (const [member, isRequired] of locked ? [] : held.family) {
      const subject = idOf({ name: member, version });
      if (followed.has(subject)) continue;
      followed.add(subject);
      const pick: Wish["pick"] = (versions) => (versions.includes(version) ? [version] : []);
      waiting.push({ subject, name: member, pick, isOptional: !isRequired });
    }
  }

  async function grant(name: string, wishes: readonly Wish[]): Promise<void> {
    report(name);
    const listed = await source.read(name);
    let reasons: ReadonlyMap<string, string> | undefined;
    async function withheldFrom({ pick }: Wish): Promise<WithheldVersion[]> {
      reasons ??= await listed?.withheld?.();
      const picked = new Set(pick([...(reasons?.keys() ?? [])], new Map()));
      return [...(reasons ?? [])].filter(([version]) => picked.has(version));
    }

    for (const wish of wishes) {
      const versions = listed ? wish.pick(listed.versions, listed.tags) : [];
      const withheld = wish.locked && versions.length > 0 ? [] : await withheldFrom(wish);
      if (withheld.length > 0) {
        const message = `${source.label} withholds ${describeWithheld(name, withheld)}`;
        if (versions.length > 0 || wish.isOptional) outcome.warnings.add(message);
        else outcome.fail(wish.subject, new RookeryError("ACCESS_DENIED", message));
        if (versions.length === 0) continue;
      }
      if (listed && versions.length > 0) {
        for (const version of versions)
          await outcome.attempt(idOf({ name, version }), () => take(wish, listed, version));
      } else if (wish.isOptional) {
        outcome.warnings.add(`${source.label} has no ${wish.subject}, so it is not copied`);
      } else {
        outcome.fail(wish.subject, notFound(source, `no ${wish.subject}`));
      }
    }
  }

  while (waiting.length > 0) {
    const round = [...groupedBy(waiting, ({ name }) => name)];
    waiting = [];
    await forEachConcurrently(round, options.signal, ([name, wishes]) =>
      outcome.attempt(name, () => grant(name, wishes)),
    );
  }
  return [...selected.values()].filter(({ versions }) => versions.size > 0).sort((a, b) => (a.name < b.name ? -1 : 1));
}

function describeWithheld(name: string, withheld: readonly WithheldVersion[]): string {
  const shown = withheld
    .slice(-WITHHELD_IN_A_MESSAGE)
    .map(([version, reason]) => `${name}@${version}, which ${reason}`);
  if (withheld.length > shown.length) shown.push(`and ${withheld.length - shown.length} more`);
  return shown.join("; ");
}

/** Where the two hashes are of different algorithms, the tarball must pass both. */
function heldToLock(held: HeldVersion, written: string, source: CopySource): HeldVersion {
  const locked = Integrity.parse(written, `The locked ${idOf(held)}`).toString();
  if (compareHashes([locked], held.hashes) !== "other")
    return { ...held, hashes: [...new Set([...held.hashes, locked])] };
  throw new RookeryError("INTEGRITY", `${idOf(held)} is locked as ${locked}, but ${source.label} has other bytes`, {
    hint: "Check that this is the server that the lock was made with.",
  });
}

function notFound({ label }: CopySource, what: string): RookeryError {
  return new RookeryError("BUNDLE_NOT_FOUND", `${label} has ${what}`, {
    hint: /^https?:/.test(label) ? "What is restricted shows only to a token, such as ROOKERY_FROM_TOKEN." : undefined,
  });
}
