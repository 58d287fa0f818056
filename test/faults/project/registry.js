import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { create } from "tar";

/** What the bundle of this name holds. */
export function filesOf(name) {
  return {
    "package.json": JSON.stringify({ name, version: "1.0.0" }),
    "index.js": `module.exports = ${JSON.stringify(name)};\n`,
    "empty.js": "",
  };
}

/** A registry that has a bundle of every name, and can hold a reply back, so that a fault strikes at a known step. */
export async function startRegistry(scope) {
  const scratch = scope.temporaryFolder();
  const pauses = new Map();
  const server = createServer(async (request, response) => {
    const [, name, file] = request.url.split("/");
    await pauses.get(`${file ? "fetching" : "resolving"} ${name}`)?.();
    const tarball = tarballOf(name, join(scratch, name));
    const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`;
    const manifest = { name, version: "1.0.0", dist: { integrity, tarball: `${url}/${name}/-/${name}-1.0.0.tgz` } };
    response.end(
      file ? tarball : JSON.stringify({ "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": manifest } }),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  scope.defer(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;

  /** Resolves once a command has reached this step for this name, with the function that lets it go on. */
  function pauseAt(step, name) {
    const key = `${step} ${name}`;
    return new Promise((reached) => pauses.set(key, () => (pauses.delete(key), new Promise(reached))));
  }
  return { url, pauseAt };
}

function tarballOf(name, cwd) {
  const files = filesOf(name);
  mkdirSync(cwd, { recursive: true });
  for (const [path, text] of Object.entries(files)) writeFileSync(join(cwd, path), text);
  return create(
    { cwd, prefix: "package", gzip: true, portable: true, noMtime: true, sync: true },
    Object.keys(files),
  ).read();
}
