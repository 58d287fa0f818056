import { expect, test } from "vitest";
import { essentialsOf } from "../../../server/web/graph/pasted/essentials.js";
import { questionOf, readQuestion } from "../../../server/web/graph/pasted/question.js";

const OPTIONS = { prefer: "shared", dev: true } as const;
const SECRET = "s3cret";

test.for<[object | string, string]>([
  [{ dependencies: { a: 1 } }, "dependencies.a is ignored: it is 1, but must be a range in a string"],
  [{ devDependencies: { a: null } }, "devDependencies.a is ignored: it is null"],
  [{ peerDependencies: { a: { token: SECRET } } }, "peerDependencies.a is ignored: it is an object"],
  [{ optionalDependencies: { a: [SECRET] } }, "optionalDependencies.a is ignored: it is an array"],
  [{ dependencies: true }, "dependencies is ignored: it is true, but must be an object"],
  [{ dependencies: [7, "a"] }, "dependencies[0] is ignored: it is 7"],
  [{ dependencies: "a, b" }, "dependencies should be an object, and is read as a list of names"],
  [{ dependencies: [`a@https://${SECRET}@host.test/a.tgz`] }, 'dependencies.a is left out: a "https:" spec'],
  [{ peerDependenciesMeta: { a: true } }, "peerDependenciesMeta.a is ignored: it is true"],
  [{ dependencies: { a: `git+https://me:${SECRET}@host.test/a` } }, 'dependencies.a is left out: a "git+https:" spec'],
  [{ dependencies: { a: `${SECRET}:x@host.test/a` } }, "dependencies.a is left out"],
  [{ dependencies: { a: `acme/${SECRET}` } }, 'dependencies.a is left out: a "git:" spec'],
  [{ dependencies: { a: `../${SECRET}` } }, 'dependencies.a is left out: a "file:" spec'],
  [{ dependencies: { a: "catalog:" } }, 'a "catalog:" spec needs its workspace'],
  [{ overrides: { b: { a: `https://host.test/?${SECRET}` } } }, "overrides.b.a is left out"],
  [{ resolutions: { a: `patch:a#${SECRET}`, "// a": SECRET } }, 'resolutions.a is left out: a "patch:" spec'],
  [{ resolutions: { [`a@https://${SECRET}@host.test`]: "1" } }, "resolutions.a@…:… is not supported"],
  [{ packageManager: "npm@10.0.0", resolutions: { a: "1" } }, "resolutions is ignored, as it is by npm"],
  [{ packageManager: `yarn@https://host.test/${SECRET}` }, "packageManager makes rookery install add no missing peer"],
  [{ workspaces: [SECRET] }, "workspaces is not applied here"],
  [{ pnpm: { packageExtensions: { a: SECRET }, onlyBuiltDependencies: [SECRET] } }, "packageExtensions is not applied"],
  [{ rookery: { minimumAge: SECRET } }, "rookery.minimumAge is not applied here"],
  [{ rookery: { dependencies: { a: [{ range: "workspace:*" }] } } }, "rookery.dependencies.a is left out"],
  [{ rookery: { dependencies: { a: { range: "1", meta: { SECRET }, kind: SECRET } } } }, "a.kind is not a setting"],
  [`{"dependencies": {"a": "1", "a": "2"}, "x": {"${SECRET}": 1, "${SECRET}": 2}}`, "dependencies.a is there more"],
  ['{"dependencies": {"a": "1"}, "dependencies": {}}', "dependencies is there more than once"],
])("%j is named, and no secret is kept", ([pasted, warning]) => {
  const question = questionOf(typeof pasted === "string" ? pasted : JSON.stringify(pasted), OPTIONS);
  expect(readQuestion(question).warnings.join("\n")).toContain(warning);
  expect(JSON.stringify(question)).not.toContain(SECRET);
  expect(essentialsOf(question.manifest)).toEqual(question.manifest);
});

test.for<[object, string]>([
  [{ rookery: { dependencies: { a: 1 } } }, "rookery.dependencies.a must be"],
  [{ rookery: { dependencies: ["a"] } }, "rookery.dependencies must be an object"],
  [{ rookery: { overrides: { a: 1 } } }, 'the override of "a" must be a range'],
  [{ pnpm: { overrides: null }, overrides: null, resolutions: { a: null } }, "resolutions.a must be a string"],
  [{ overrides: { a: null } }, 'the override of "a" must be a range'],
  [{ dependencies: { "https://host.test": "file:a" } }, "is not a dependency name"],
  [{ dependencies: [`https://me:${SECRET}@host.test`] }, "is not a dependency name"],
])("%j is refused", ([pasted, message]) => {
  expect(() => questionOf(JSON.stringify(pasted), OPTIONS)).toThrow(message);
});

test.for<[object, object]>([
  [{ resolutions: { "**/a": "npm:^1", "@s/b/c": "2" } }, { a: "^1", "@s/b>c": "2" }],
  [
    { pnpm: { overrides: { "b>a": "1", c: "-" } }, rookery: { overrides: { c: "3" } } },
    { "b>a": "1", c: "3" },
  ],
  [{ packageManager: "pnpm@10.0.0", overrides: { a: "1" }, resolutions: { b: "2" } }, { b: "2" }],
  [{ dependencies: { "@s/a": "1" }, overrides: { "@s/a": "$@s/a" } }, { "@s/a": "$@s/a" }],
])("%j overrides as in an install", ([pasted, overrides]) => {
  const { request } = readQuestion(questionOf(JSON.stringify(pasted), OPTIONS));
  expect(request.root).toHaveProperty("overrides", overrides);
});

test("thousands of rules below one name are merged, and paths of thousands of steps are refused", () => {
  const rulesOf = (keys: string[]) =>
    JSON.stringify({ resolutions: Object.fromEntries(keys.map((key) => [key, "1"])) });
  const wide = rulesOf(Array.from({ length: 5000 }, (_, at) => `p/q/a${at}`));
  expect(readQuestion(questionOf(wide, OPTIONS)).request.root).toHaveProperty(["overrides", "p", "q>a4999"], "1");
  const deep = rulesOf(["b", "c"].map((name) => "a/".repeat(20_000) + name));
  expect(() => questionOf(deep, OPTIONS)).toThrow("nested more than");
});

test("odd spaces and line ends change nothing", () => {
  const text = JSON.stringify({ dependencies: { a: ">=1 <2" } }, undefined, 2);
  for (const pasted of [`\ufeff${text}`, text.replaceAll(" ", "\u00a0"), `\u200b${text.replaceAll("\n", "\r\n")}`]) {
    expect(questionOf(pasted, OPTIONS)).toEqual(questionOf(text, OPTIONS));
  }
});
