import { expect, test } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { formatTree } from "../../resolver/index.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { packument, startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";

const FORGERY = ["\n", "\r", "\u2028", "\u2029", "\u0085", "\v", "\u001bE"].map((end) => `${end}hint: FORGED`).join("");

/** The text must be shown, and yet start no line. */
function expectNoForgedLine(text: string): void {
  expect(text).toContain("FORGED");
  expect(text).not.toMatch(/^\s*hint: FORGED/m);
  expect(text).not.toMatch(/(?![\t\n])[\p{Cc}\u2028\u2029]/u);
}

const PROSE = {
  ...Object.fromEntries(["description", "deprecated", "license", "homepage", "author"].map((key) => [key, FORGERY])),
  keywords: [FORGERY],
  engines: { node: `<1${FORGERY}`, [FORGERY]: FORGERY },
};

/** A field that ends a command hides the others, so each has a bundle of its own. */
const REFUSED = {
  range: { dependencies: { plain: `^9${FORGERY}` } },
  bare: { dependencies: { plain: FORGERY.trim() } },
  name: { dependencies: { [FORGERY]: "1" } },
  alias: { dependencies: { plain: `npm:${FORGERY}@1` } },
  os: { os: [FORGERY] },
  cpu: { cpu: [FORGERY] },
  libc: { libc: [FORGERY] },
};

const USABLE = {
  plain: {},
  loose: { ...PROSE, optionalDependencies: { plain: `^9${FORGERY}`, os: "1" } },
  peer: { ...PROSE, peerDependencies: { plain: `^9${FORGERY}` } },
  holder: { dependencies: { peer: "1", plain: "1" } },
  script: { scripts: { install: "node fail.js" } },
};

async function startForger(): Promise<string> {
  const { url, routes } = await startRegistry({
    "/denied": (response) => response.writeHead(403).end(JSON.stringify({ error: FORGERY })),
    "/-/v1/search?text=a&size=20&from=0": { objects: [{ package: { ...PROSE, name: FORGERY, version: FORGERY } }] },
  });
  for (const [name, fields] of Object.entries({ ...REFUSED, ...USABLE })) {
    const manifest = { name, version: "1.0.0", ...fields };
    const tarball = bundleTarball(manifest, { "fail.js": `console.log(${JSON.stringify(FORGERY)}); process.exit(1)` });
    const dist = { integrity: integrityOf(tarball), tarball: `${url}/${name}.tgz` };
    const tags = { latest: "1.0.0", [FORGERY]: "1.0.0" };
    routes[`/${name}`] = { ...packument({ "1.0.0": { ...manifest, dist } }), "dist-tags": tags };
    routes[`/${name}.tgz`] = (response) => response.end(tarball);
  }
  return url;
}

test("an error breaks only the lines that it is given as lists, and those of a cause of ours", () => {
  const cause = new RookeryError("NOT_FOUND", "a\nb", { lines: ["c\rd"], hint: "e\u2028f", hints: ["g\nh"] });
  expect([cause.message, cause.hint]).toEqual(["a\\nb\n  c\\u000dd", "e\\u2028f\ng\\nh"]);
  const outer = new RookeryError("NOT_FOUND", `i\n: ${cause.message}`, { hint: cause.hint, cause });
  expect([outer.message, outer.hint]).toEqual([`i\\n: ${cause.message}`, cause.hint]);
});

test("no field of a published manifest starts a line in what a program is given", async () => {
  const storages = [{ type: "server", url: await startForger() } as const];
  const repository = await openIn(temporaryFolder(), storages, temporaryFolder());
  for (const name of [...Object.keys(REFUSED), "denied"]) {
    const error = await repository.resolve([name]).catch((cause: unknown) => cause);
    expectNoForgedLine(error instanceof RookeryError ? `${error.message}\n${error.hint}` : `${name} was resolved`);
  }
  expectNoForgedLine(formatTree(await repository.resolve(["holder"])));
});

test.for([
  "add range",
  "add os",
  "add loose holder",
  "add script",
  "resolve loose holder",
  "why plain holder",
  "info loose",
  "search a",
])("no field of a published manifest starts a line of `rookery %s`", async (command) => {
  const cwd = temporaryFolder({ "package.json": { rookery: { allowScripts: ["script"] } } });
  const { stdout, stderr } = await rookery([...command.split(" "), "--server", await startForger()], { cwd });
  expectNoForgedLine(stdout + stderr);
});
