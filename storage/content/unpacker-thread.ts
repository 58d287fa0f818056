// The entry point of an `Unpacker`'s thread.
import { parentPort } from "node:worker_threads";
import { Integrity } from "../../bundle/integrity.js";
import { StoreFolder } from "./store-folder.js";
import { unpack } from "./unpack.js";
import type { UnpackJob, UnpackReport } from "./unpacker.js";

async function store({ root, integrity, tarball, options }: UnpackJob): Promise<void> {
  const staged = await unpack(tarball, options);
  await new StoreFolder(root).admit(Integrity.parse(integrity, options.origin), staged, options.staging);
}

parentPort?.on("message", (job: UnpackJob) => {
  const report = (isStored: boolean): void => parentPort?.postMessage({ id: job.id, isStored } satisfies UnpackReport);
  store(job).then(
    () => report(true),
    () => report(false),
  );
});
