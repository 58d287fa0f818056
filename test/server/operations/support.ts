import { join } from "node:path";
import { onTestFinished } from "vitest";
import { blobName } from "../../../server/blobs/blob-store.js";
import { openState, type ServerState, type StateSettings } from "../../../server/state.js";
import { integrityOf } from "../../support/bundles.js";

export async function openTestState(settings: StateSettings): Promise<ServerState> {
  const state = await openState(settings);
  onTestFinished(() => state.close());
  return state;
}

/** Stores a blob that no row names, as a crash would leave it. */
export async function addOrphan({ blobs }: ServerState, content: Buffer): Promise<string> {
  const staged = await blobs.stage([content]);
  await staged.commit(integrityOf(content)).finally(() => staged.release());
  return integrityOf(content);
}

/** In a data folder or a backup. */
export function blobPath(folder: string, content: Buffer): string {
  return join(folder, "blobs", blobName(integrityOf(content)));
}
