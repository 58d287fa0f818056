import { join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { readConfiguration } from "../../../storage/configuration/configuration.js";
import type { ConfigurationOptions } from "../../../storage/configuration/options.js";
import { temporaryFolder } from "../../support/bundles.js";

// Reading configuration makes no request, so nothing has to listen here.
const url = "http://127.0.0.1:4873/npm";
const server = { type: "server", url } as const;

test("an option wins over a parameter, and that over the default", async () => {
  const parameters = { "server.url": "http://127.0.0.1:1", "limits.files": "5", "limits.rangeDepth": "6" };
  const options = { cwd: "/project", home: "state", storages: [server], limits: { files: 4 }, parameters };

  const { home, limits, storages } = await readConfiguration(options, { ROOKERY_HOME: "/elsewhere" });

  expect(home).toBe(resolve("/project/state"));
  expect(limits).toEqual({ ...DEFAULT_LIMITS, files: 4, rangeDepth: 6 });
  expect(storages.map(({ url }) => url.href)).toEqual([`${url}/`]);
});

test("ROOKERY_TOKEN is for the server that the user named, and no other", async () => {
  const storages = [{ type: "server" }, { ...server, name: "corp" }] as const;
  const env = { ROOKERY_TOKEN: "secret\n" };
  const named = await readConfiguration({ storages, parameters: { "server.url": url } }, env);
  const programs = await readConfiguration({ storages: [server] }, env);
  expect([...named.storages, ...programs.storages].map(({ token }) => token)).toEqual(["secret", undefined, undefined]);
});

const mistakes: [unknown, string][] = [
  [{ parameters: { "server.url": url, "limit.files": "1" } }, 'no parameter "limit.files"'],
  [{ parameters: { "limits.files": "1e3" } }, 'limits.files must be a whole number above 0, not "1e3"'],
  [{ limits: { file: 1 } }, 'no limit "file"'],
  [{ parameters: { "server.url": "localhost:4873" } }, "server.url must be an HTTP or HTTPS address"],
  [{ parameters: { "server.url": "http://me:secret@127.0.0.1/" } }, "may hold no user, password"],
  [{ storages: [{ ...server, token: "secret\r\nx: y" }] }, "a character that no token has"],
  [{ storages: [server, server] }, 'storages[1] needs a name of its own: "server" is taken'],
  [{ storages: [{ type: "floppy" }] }, "storages[0] must be"],
];
test.for(mistakes)("refuses %j", async ([options, reason]) => {
  const error = await readConfiguration(options as ConfigurationOptions, {}).catch((error) => error);
  expect(error).toMatchObject({ code: "INVALID_CONFIGURATION", message: expect.stringContaining(reason) });
  expect(error.message).not.toContain("secret");
});

describe("with no server given", () => {
  async function defaultServer(npmrc: string) {
    const cwd = temporaryFolder({ "package.json": {}, ".npmrc": npmrc });
    const env = Object.freeze({ HOME: join(cwd, "home"), PREFIX: cwd, NPM_TOKEN: "npm's", ROOKERY_TOKEN: "ours" });
    return (await readConfiguration({ cwd }, env)).storages[0];
  }

  test("npm's registry is taken, with npm's token for it", async () => {
    const settings = await defaultServer(`registry=${url}\n//127.0.0.1:4873/npm/:_authToken=\${NPM_TOKEN}`);
    expect(settings).toMatchObject({ url: new URL(`${url}/`), token: "npm's", readOnly: false });
  });

  test("npm's built-in registry is only read, and gets no token", async () => {
    expect(await defaultServer("")).toMatchObject({ token: undefined, readOnly: true });
  });
});
