import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { Header } from "tar";

const BLOCK_BYTES = 512;
const DEPENDENCIES = { debug: "^4.3.0", semver: "^7.6.0", undici: "^7.0.0" };

/** A bundle, with the body that npm would send to publish it. */
export function bundleOf(name, version, { files = {}, ...fields } = {}) {
  const description = `The bundle ${name}, made to be measured`;
  const manifest = { name, version, description, license: "MIT", dependencies: DEPENDENCIES, ...fields };
  const tarball = tarballOf({ "package.json": JSON.stringify(manifest), ...files });
  const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`;
  const file = `${name}-${version}.tgz`;
  const path = `${name}/-/${file}`;
  const shasum = createHash("sha1").update(tarball).digest("hex");
  const body = JSON.stringify({
    _id: name,
    name,
    "dist-tags": { latest: version },
    versions: { [version]: { ...manifest, dist: { integrity, shasum, tarball: `http://127.0.0.1/${path}` } } },
    _attachments: { [file]: { data: tarball.toString("base64"), length: tarball.length } },
  });
  return { name, version, path, tarball, integrity, body };
}

export function publish({ send, token }, { name, body }) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  return send(name, { method: "PUT", headers, body });
}

function tarballOf(files) {
  const blocks = Object.entries(files).flatMap(([path, content]) => {
    const [header, body] = [Buffer.alloc(BLOCK_BYTES), Buffer.from(content)];
    new Header({ path: `package/${path}`, type: "File", mode: 0o644, size: body.length }).encode(header);
    return [header, body, Buffer.alloc(-body.length & (BLOCK_BYTES - 1))];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK_BYTES)]));
}
