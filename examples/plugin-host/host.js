// A web service that edits text with plugins, and adds, updates and rolls them back while it serves. See README.md.
import { randomUUID, timingSafeEqual } from "node:crypto";
import express from "express";
// In a program of your own, this is "rookery".
import { hostLoader, openRepository, RookeryError } from "../../dist/repository/index.js";

const { PORT = "0", PLUGINS_LOCK = "plugins.lock", ADMIN_TOKEN = randomUUID() } = process.env;
const LIMITS = { memoryMb: 128, timeoutMs: 10_000, permissions: { read: [], write: [] } };
const STATUSES = { BUNDLE_NOT_FOUND: 404, NOT_IN_LOADER: 404 };

// With a server among the storages, the plugins could come from any npm registry.
const storages = [{ type: "params", bundles: ["plugins/*"] }];
const repository = await openRepository({ cwd: import.meta.dirname, storages });
const plugins = await repository.plugins({
  lock: PLUGINS_LOCK,
  parent: hostLoader(import.meta.url, ["example-editor"]),
  async check(candidate, { added, updated }) {
    for (const { name } of [...added, ...updated]) await (await candidate.spawn(name, LIMITS)).apply("A trial");
  },
});

/** Each plugin is spawned once. After an update, the same object calls the new version. */
const spawned = new Map();
plugins.on("change", ({ removed }) => removed.forEach(({ name }) => spawned.delete(name)));

function editorOf(name) {
  if (!spawned.has(name)) {
    const editor = plugins.spawn(name, LIMITS);
    spawned.set(name, editor);
    editor.catch(() => spawned.delete(name));
  }
  return spawned.get(name);
}

/** Whoever adds a plugin runs code on this machine. */
function forAdministrators(request, response, next) {
  const [given, wanted] = [request.get("authorization") ?? "", `Bearer ${ADMIN_TOKEN}`].map((text) =>
    Buffer.from(text),
  );
  if (given.length === wanted.length && timingSafeEqual(given, wanted)) next();
  else response.status(401).json({ error: "This needs the administrator's token" });
}

const answer = (work) => async (request, response) => {
  try {
    response.json(await work(request.body ?? "", request.params));
  } catch (error) {
    const status = error instanceof RookeryError ? (STATUSES[error.code] ?? 422) : 500;
    response.status(status).json({ error: error.message, code: error.code });
  }
};

const app = express().use(express.text({ type: "*/*" }));
app.post(
  "/edit/:name",
  answer(async (text, { name }) => (await editorOf(name)).apply(text)),
);
app.use("/plugins", forAdministrators);
app.get(
  "/plugins",
  answer(() => plugins.list().map(({ name, version, problem }) => ({ name, version, problem }))),
);
app.get(
  "/plugins/outdated",
  answer(() => plugins.outdated()),
);
app.post(
  "/plugins/add",
  answer((spec) => plugins.add(spec)),
);
app.post(
  "/plugins/update",
  answer((name) => plugins.update(name, { latest: true })),
);
app.post(
  "/plugins/remove",
  answer((name) => plugins.remove(name)),
);
app.post(
  "/plugins/rollback",
  answer(() => plugins.rollback()),
);

const server = app.listen(Number(PORT), "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`export URL=http://127.0.0.1:${server.address().port} ADMIN_TOKEN=${ADMIN_TOKEN}`);
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => repository.close()));
