import { expect, test, vi } from "vitest";
import type { JsonObject } from "../../../bundle/json.js";
import { readSettings, type Settings } from "../../../server/settings/settings.js";
import { environmentSource, objectSource } from "../../../server/settings/sources.js";
import { warningsAbout } from "../../../server/settings/warning.js";

const [A, B] = ["https://a.example/", "https://b.example/"];

function read(file: JsonObject, env: NodeJS.ProcessEnv = {}): Settings {
  return readSettings([environmentSource(env), objectSource({ data: "d", private: true, ...file }, "the file")]);
}

const routes = ({ upstreams }: Settings): string[] => upstreams.map(({ patterns, url }) => `${patterns.join()} ${url}`);

test.each([
  [A, [` ${A}`]],
  [new URL(A), [` ${A}`]],
  [`${A}x=y,z;w`, [` ${A}x=y,z;w/`]],
  [`${A}via,to=${B}`, [` ${A}via,to=${B}`]],
  [
    [A, `@corp,corp-*=${B}k=v`],
    [`@corp/*,corp-* ${B}k=v/`, ` ${A}`],
  ],
  [{ url: A, pattern: ["a", "b"] }, [`a,b ${A}`]],
  [[], []],
])("upstream may be %j", (upstream, expected) => {
  expect(routes(read({ upstream }))).toEqual(expected);
});

test.each([
  [`${A}x=y,z;w`, [` ${A}x=y,z;w/`]],
  [`@a/*,@b/*=${A},${B}`, [`@a/*,@b/* ${A}`, ` ${B}`]],
  [` ${B}; @a/*,@b/*=${A}\n`, [`@a/*,@b/* ${A}`, ` ${B}`]],
  [`${B}x,y @a/*=${A}`, [`@a/* ${A}`, ` ${B}x,y/`]],
  [JSON.stringify([{ pattern: "a", url: A }, B]), [`a ${A}`, ` ${B}`]],
])("ROOKERY_UPSTREAM may be %j", (ROOKERY_UPSTREAM, expected) => {
  expect(routes(read({}, { ROOKERY_UPSTREAM }))).toEqual(expected);
});

test.each([
  [{ upstream: [A, B] }, "upstream[1] is a second upstream with no pattern"],
  [{ upstream: `=${A}` }, 'has "" for a pattern'],
  [{ upstream: { url: A, pattern: [] } }, 'has "" for a pattern'],
  [{ upstream: `a b=${A}` }, 'has "a b" for a pattern'],
  [{ upstream: "@corp/*=" }, "must be an HTTP or HTTPS address"],
  [{ upstream: { pattern: "a" } }, "needs a url"],
  [{ upstream: { url: A, blocks: ["a"] } }, '"blocks"'],
  [{ upstream: { url: A, block: "a@soon" } }, "has no version range"],
  [{ upstream: { url: A, minimumAge: 3 } }, "upstream.minimumAge must be a duration"],
  [{ upstream: { url: A, token: "${NO_SUCH_TOKEN}" } }, "needs the variable NO_SUCH_TOKEN"],
  [{ upstream: { url: A, token: "one" }, upstreamToken: "two" }, "is set, and so is upstreamToken"],
  [{ upstream: { url: A, proxy: "ftp://user:secret@host" } }, "upstream.proxy must be the address of a proxy (the"],
  [{ upstream: { url: A, ca: "package.json" } }, "no list of PEM certificates"],
  [
    {
      upstream: [
        { url: A, name: "x", pattern: "a" },
        { url: B, name: "x" },
      ],
    },
    "as another upstream's is",
  ],
])("%j is refused", (file, message) => {
  expect(() => read(file)).toThrow(message);
});

test("the top level's blocks, age, ttl and readers reach every upstream, and its token the one with no pattern", () => {
  vi.stubEnv("OWN_TOKEN", "own");
  const own = { pattern: "b", url: A, token: "${OWN_TOKEN}", minimumAge: 0, ttl: "2s", block: "y", readers: "anyone" };
  const top = { upstreamMinimumAge: "1m", upstreamTtl: "1s", upstreamBlock: "x", upstreamReaders: "users" };
  const { upstreams } = read({ upstream: [B, `a=${A}`, own], ...top }, { ROOKERY_UPSTREAM_TOKEN: "top" });
  vi.unstubAllEnvs();
  const shared = { minimumAgeMs: 60_000, ttlMs: 1000, block: ["x"], readers: { anyone: false } };
  expect(upstreams).toMatchObject([
    { name: "a.example", token: undefined, ...shared },
    { name: "a.example#2", token: "own", minimumAgeMs: 0, ttlMs: 2000, block: ["x", "y"], readers: { anyone: true } },
    { name: "b.example", token: "top", ...shared },
  ]);
});

test.each([
  [{ upstream: `a=${A}`, upstreamToken: "t" }, {}, ["ROOKERY_UPSTREAM_TOKEN (upstreamToken) is sent nowhere"]],
  [{ upstream: [`@corp/*=${A}`, `@corp/x-*=${B}`] }, {}, ["b.example is never asked for @corp/x-*"]],
  [{ upstream: [`@corp/x-*=${B}`, `@corp/*=${A}`] }, {}, []],
  [{ upstream: { url: A, block: "x" } }, { ROOKERY_UPSTREAM: B }, ["The upstreams of the file are not used"]],
  [{ upstream: A }, { ROOKERY_UPSTREAM: B }, []],
  [{ upstream: { url: A, pattern: "a", token: "t" }, private: false }, {}, ["reads at the upstream a.example"]],
])("%j with %j warns %j", (file, env, warnings) => {
  expect(warningsAbout(read(file, env))).toEqual(warnings.map((text): unknown => expect.stringContaining(text)));
});
