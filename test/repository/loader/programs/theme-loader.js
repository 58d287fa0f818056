// A loader of a program's own, and its resolver.
import { resolve } from "node:path";
import { ModuleLoader } from "../../../../dist/repository/index.js";

export class ThemeLoader extends ModuleLoader {
  constructor(folder, parent) {
    super();
    this.folder = folder;
    this.parent = parent;
    this.bundles = [...(parent?.bundles ?? []), { name: "api", folder: resolve(folder) }];
  }
}

export const themes = {
  identifierOf: (loader) => (loader instanceof ThemeLoader ? loader.folder : undefined),
  loaderOf: async (folder) => (folder === "gone" ? undefined : new ThemeLoader(folder)),
};
