// A new file or folder survives a power cut only once both its content and its parent folder are flushed to disk.
import { mkdir, open } from "node:fs/promises";
import { dirname } from "node:path";
import { PRIVATE_FOLDER } from "../private-files.js";

export async function flushFolder(path: string): Promise<void> {
  // Windows cannot flush a folder.
  if (process.platform === "win32") return;
  const handle = await open(path, "r");
  await handle.sync().finally(() => handle.close());
}

/** Makes a folder and its missing parents, which only their owner can access. `path` must be absolute. */
export async function makeDurableFolder(path: string): Promise<void> {
  const topmost = await mkdir(path, { recursive: true, mode: PRIVATE_FOLDER });
  if (topmost === undefined) return;
  for (let made = path; made.length >= topmost.length; made = dirname(made)) await flushFolder(dirname(made));
}
