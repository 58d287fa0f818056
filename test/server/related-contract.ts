// What must hold of dependents and qualifiers, whichever database keeps them.
import { expect, onTestFinished, test } from "vitest";
import { type Caller, NOBODY } from "../../server/accounts/caller.js";
import { Catalog } from "../../server/catalog/catalog.js";
import type { BundleDraft } from "../../server/catalog/draft.js";
import { readDependents, readOtherQualifiers } from "../../server/catalog/related.js";
import { openState, type StateSettings } from "../../server/state.js";

/** Adds a version with no tarball, and so with any manifest at all. */
export async function addVersion(draft: BundleDraft, version: string, fields: object = {}, deprecated?: string) {
  const manifest = JSON.stringify({ name: draft.name, version, ...fields });
  const content = { integrity: `sha512-${"A".repeat(86)}==`, shasum: "", packedBytes: 1, unpackedBytes: 1, files: 1 };
  await draft.publish({ ...content, version, manifest, readme: undefined, deprecated, publisher: "admin" }, ["latest"]);
}

export function testRelated(newPlace: () => Promise<StateSettings> | StateSettings): void {
  test("dependents follow each latest version, and they and qualifiers show only to their readers", async () => {
    const state = await openState(await newPlace());
    onTestFinished(() => state.close());
    const { database } = state;
    const catalog = new Catalog(database);
    const publish = (name: string, version: string, fields?: object) =>
      catalog.write(name, async (draft) => {
        if (!draft.before) await draft.create("admin");
        await addVersion(draft, version, fields);
      });
    const dependents = async (caller = NOBODY) =>
      (await readDependents(database, "a", caller)).map(({ name, spec }) => `${name} ${spec}`);

    for (const name of ["a", "a.b", "a!b", "ab"]) await publish(name, "1.0.0");
    await publish("git", "1.0.0", { dependencies: { a: "git://example.com/a" }, devDependencies: { a: "1" } });
    await publish("broken", "1.0.0", { dependencies: { a: "1" }, rookery: 5 });
    await publish("a-x", "1.0.0", { dependencies: { alias: "npm:a@1" } });
    await publish("a-x", "2.0.0", { rookery: { dependencies: { a: "[2.0]" } } });
    await publish("a-x", "1.1.0");
    expect(await dependents()).toEqual(["a-x [2.0]"]);
    await catalog.write("a-x", (draft) => draft.setTag("latest", "1.0.0"));
    expect(await dependents()).toEqual(["a-x npm:a@1"]);
    expect(await readOtherQualifiers(database, "a-x", NOBODY)).toEqual(["a"]);
    const readerOf = (name: string): Caller => ({ ...NOBODY, user: "ann", limitedTo: [name, "@a"], limitReads: true });
    expect([await dependents(readerOf("a")), await dependents(readerOf("a-x"))]).toEqual([[], ["a-x npm:a@1"]]);
    expect(await readOtherQualifiers(database, "a-x", readerOf("a-x"))).toEqual([]);

    await database.insertInto("user_groups").values({ name: "team", removed_at: null }).execute();
    await catalog.write("a-x", (draft) =>
      draft.setAccess("restricted").then(() => draft.setGrant("team", "read-only")),
    );
    const readers: [Partial<Caller>, number][] = [
      [{}, 0],
      [{ user: "ann", groups: new Set(["others"]) }, 0],
      [{ user: "admin", limitedTo: ["a"] }, 0],
      [{ user: "admin" }, 1],
      [{ user: "ann", groups: new Set(["team"]) }, 1],
      [{ user: "ann", isAdmin: true }, 1],
    ];
    for (const [terms, count] of readers) {
      expect(await dependents({ ...NOBODY, ...terms })).toHaveLength(count);
      expect(await readOtherQualifiers(database, "a", { ...NOBODY, ...terms })).toHaveLength(count);
    }

    await catalog.write("a-x", (draft) => draft.unpublish(["1.0.0", "1.1.0", "2.0.0"]));
    expect(await database.selectFrom("dependents").selectAll().execute()).toEqual([]);
    expect(await readOtherQualifiers(database, "a", { ...NOBODY, user: "admin" })).toEqual([]);
  });
}
