import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

const USE_PORTABLE_FILES = "It differs between systems and Nodes: use concurrency/portable-files.ts.";

export default defineConfig(
  { ignores: ["dist", "test/**/fixtures"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error" } },
  { files: ["test/**/*.ts"], extends: [typescript.configs.recommended] },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["test/**"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
      "@typescript-eslint/no-unnecessary-condition": ["error", { allowConstantLoopConditions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "no-restricted-imports": [
        "error",
        { name: "node:fs", importNames: ["renameSync", "rmSync", "unlinkSync"], message: USE_PORTABLE_FILES },
        { name: "node:fs/promises", importNames: ["rename"], message: USE_PORTABLE_FILES },
      ],
    },
  },
  { files: ["concurrency/portable-files.ts"], rules: { "no-restricted-imports": "off" } },
);
