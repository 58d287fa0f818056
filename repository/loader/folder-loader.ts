import { gatewayTo } from "./gateway.js";
import type { FoldersRecord } from "./loader-record.js";
import { type Gateway, type LoaderBundle, ModuleLoader } from "./module-loader.js";
import { fingerprintOf } from "../layout/package-folder.js";

/** Loads packages from where they are. They find their dependencies as Node does from there. */
export class FolderLoader extends ModuleLoader {
  readonly parent = undefined;
  #record: FoldersRecord | undefined;

  constructor(readonly bundles: readonly LoaderBundle[]) {
    super();
  }

  /** Undefined if a package has changed. */
  static open({ bundles }: FoldersRecord): FolderLoader | undefined {
    const loader = new FolderLoader(bundles.map(({ name, folder }) => ({ name, folder })));
    const isSame = loader.toRecord().bundles.every((now, index) => now.fingerprint === bundles[index]?.fingerprint);
    return isSame ? loader : undefined;
  }

  gatewayFor(name: string): Gateway | undefined {
    const bundle = this.bundles.find((each) => each.name === name);
    return bundle && gatewayTo(bundle);
  }

  /** Reads every file, so it waits until somebody asks. */
  toRecord(): FoldersRecord {
    return (this.#record ??= {
      kind: "folders",
      bundles: this.bundles.map(({ name, folder }) => ({ name, folder, fingerprint: fingerprintOf(folder) })),
    });
  }
}
