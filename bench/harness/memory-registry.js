import { once } from "node:events";
import { createServer } from "node:http";
import { bundleOf } from "../serve/bundles.js";

/** Serves a small bundle for each manifest on loopback, from memory. The last version of a name is `latest`. */
export async function serveManifests(
  manifests,
  codeOf = ({ name, version }) => `module.exports = "${name}@${version}";\n`,
) {
  const served = new Map();
  const server = createServer(({ url }, response) => {
    const reply = served.get(decodeURIComponent(url.slice(1)));
    if (!reply) return response.writeHead(404).end();
    return response.writeHead(200, { "content-type": reply.type, "content-length": reply.body.length }).end(reply.body);
  });
  // A busy client may come back to a connection just as the default of five seconds closes it.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/`;

  const packuments = new Map();
  for (const manifest of manifests) {
    const { name, version } = manifest;
    const files = { "index.js": codeOf(manifest) };
    const { path, tarball, integrity } = bundleOf(name, version, { dependencies: {}, ...manifest, files });
    const dist = { tarball: url + path.replace(/\/-\/@[^/]+/, "/-"), integrity };
    served.set(dist.tarball.slice(url.length), { type: "application/octet-stream", body: tarball });
    const versions = { ...packuments.get(name)?.versions, [version]: { ...manifest, dist } };
    packuments.set(name, { name, "dist-tags": { latest: version }, versions });
  }
  for (const [name, packument] of packuments) {
    served.set(name, { type: "application/json", body: Buffer.from(JSON.stringify(packument)) });
  }
  return { url, close: () => server.close().closeAllConnections() };
}
