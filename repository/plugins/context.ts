import type { ExternalBundle } from "../../resolver/model/workspace-source.js";
import type { InstallScriptOptions } from "../layout/install-scripts.js";
import type { ModuleLoader } from "../loader/module-loader.js";
import type { RecordedLoaders } from "../loader/recorded-loaders.js";
import type { ProgressOptions } from "../progress.js";
import type { ProjectContext } from "../project/context.js";
import type { SetNotes } from "./notes.js";

/** What all the work on one set needs. */
export interface SetContext {
  readonly project: ProjectContext;
  readonly loaders: RecordedLoaders;
  /** The lock's absolute path. */
  readonly path: string;
  readonly notes: SetNotes;
  readonly parent: ModuleLoader | undefined;
  /** What the host lends, by name. */
  readonly lent: ReadonlyMap<string, ExternalBundle & { readonly folder: string }>;
  /** For the resolver, the fetchers and the layout. */
  readonly options: InstallScriptOptions &
    ProgressOptions & { readonly signal: AbortSignal; readonly onWarning: (message: string) => void };
}
