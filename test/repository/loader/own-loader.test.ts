import { expect, test } from "vitest";
import { ModuleLoader } from "../../../repository/index.js";

test.for([{ bundles: undefined }, { bundles: [{ name: "theme", folder: "themes/dark" }] }])(
  "a loader of a program's own with %j has its mistake named on first use",
  async ({ bundles }) => {
    class ThemeLoader extends ModuleLoader {
      parent = undefined;
      bundles = bundles as never;
    }
    const mistake = "The loader ThemeLoader must have a list of bundles";

    await expect(new ThemeLoader().import("theme")).rejects.toThrow(mistake);
    expect(() => new ThemeLoader().findResource("theme.css")).toThrow(mistake);
  },
);
