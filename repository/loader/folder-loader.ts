import { fingerprintOf } from "../layout/package-folder.js";
import type { LoaderBundle } from "./loader-bundle.js";
import type { FoldersRecord } from "./loader-record.js";
import { ModuleLoader } from "./module-loader.js";

/** Loads packages from their own folders, with no layout. Node finds their dependencies from those folders. */
export class FolderLoader extends ModuleLoader {
  readonly parent = undefined;
  #record: FoldersRecord | undefined;

  constructor(readonly bundles: readonly LoaderBundle[]) {
    super();
  }

  /** Undefined if a package has changed since the record was made. */
  static open({ bundles }: FoldersRecord): FolderLoader | undefined {
    const loader = new FolderLoader(bundles.map(({ name, folder }) => ({ name, folder })));
    const isSame = loader.toRecord().bundles.every((now, index) => now.fingerprint === bundles[index]?.fingerprint);
    return isSame ? loader : undefined;
  }

  /** Made on first use, since a fingerprint reads every file of a package. */
  toRecord(): FoldersRecord {
    return (this.#record ??= {
      kind: "folders",
      bundles: this.bundles.map(({ name, folder }) => ({ name, folder, fingerprint: fingerprintOf(folder) })),
    });
  }
}
