// A family of bundles that between them have everything that a page can show.

const README = `# acme.lint

Finds the mistakes in your route tables before your users do. Rules are bundles, so each team adds its own.

## Usage

\`\`\`js
import { lint } from "acme.lint";

// Every rule sees the same copy of acme.api.
const problems = await lint("src/**/*.js", { maxWarnings: 10 });
for (const { path, message } of problems) console.log(\`\${path}: \${message}\`);
\`\`\`

## Rules

| Rule              | Finds                                     | Fixes it |
| ----------------- | ----------------------------------------- | :------: |
| \`shadowed-route\`  | A route that an earlier one always takes  |    no    |
| \`missing-handler\` | A path with no handler                    |    no    |
| \`trailing-slash\`  | Two paths that differ only in their slash |   yes    |

> Version 2 reads \`lint.json\`. The [changelog](CHANGELOG.md) says how to move over.

## In a build

1. Add \`acme.lint\` to your build script.
2. Run its task:

\`\`\`sh
rookery build lint --watch
\`\`\`

See the [rules](#rules), or the [guide](https://example.com/lint/guide).
`;

const source = (version) => `import { defineRule } from "acme.api";
import { report } from "acme.report";

export const VERSION = "${version}";

const shadowedRoute = defineRule("shadowed-route", (routes) =>
  routes.filter((route, index) => routes.slice(0, index).some((earlier) => earlier.takes(route))),
);

/** Checks each file that the pattern matches. */
export async function lint(pattern${version.startsWith("1") ? "" : ", { maxWarnings = 0 } = {}"}) {
  const problems = await shadowedRoute.check(pattern);
  return report(problems${version.startsWith("1") ? "" : ", maxWarnings"});
}
`;

function bundle(name, version, description, fields = {}, files = {}) {
  const manifest = { name, version, description, license: "MIT", type: "module", main: "index.js", ...fields };
  return { manifest, files: { "index.js": "export {};\n", ...files } };
}

function lint(version) {
  const isOld = version.startsWith("1");
  const fields = {
    keywords: ["lint", "routes", "express"],
    homepage: "https://example.com/lint",
    repository: { type: "git", url: "git+https://example.com/acme/lint.git" },
    engines: { node: ">=20" },
    dependencies: { "acme.report": "^1.0.0", ...(!isOld && { debug: "^4.4.0" }) },
    peerDependencies: { "acme.api": isOld ? "^1.0.0" : "^2.0.0" },
    rookery: {
      dependencies: { "acme.lint-x64": { range: "[this]", private: true, optional: true, when: { cpu: ["x64"] } } },
      tasks: { check: "./tasks/lint.js#run" },
      sources: "acme.lint-sources",
      documentation: "acme.lint-docs",
    },
  };
  return bundle("acme.lint", version, "Finds the mistakes in your route tables", fields, {
    "README.md": README,
    "index.js": source(version),
    "tasks/lint.js": 'import { lint } from "../index.js";\n\nexport const run = ({ pattern }) => lint(pattern);\n',
    ...(isOld
      ? { "legacy.js": "export const legacy = true;\n" }
      : { "CHANGELOG.md": "# 2.0.0\n\nReads `lint.json`.\n" }),
  });
}

const lines = (count, lineOf) => Array.from({ length: count }, (_, index) => `${lineOf(index)}\n`).join("");

function assets(version, step) {
  return bundle("acme.assets", version, "Files that are too large to show", undefined, {
    "README.md": `# acme.assets\n\n${lines(20_000, (index) => `Paragraph ${index} of a README that never ends.\n`)}`,
    "table.js": lines(60_000, (index) => `export const row${index} = ${index * step};`),
    "minified.js": `export default [${"1234567,".repeat(40_000)}];`,
    "font.bin": Buffer.from(Array.from({ length: 4096 }, (_, index) => (index * step) % 256)),
  });
}

export const ACME = [
  ...["1.0.0", "2.0.0"].map((version) => bundle("acme.api", version, "What a rule of acme.lint is written against")),
  bundle("acme.report", "1.4.2", "Prints problems as text or JSON", { dependencies: { ms: "^2.1.0" } }),
  ...["1.0.0", "1.1.0", "2.0.0", "2.1.0"].map(lint),
  { ...lint("3.0.0-rc.1"), tag: "next" },
  bundle("acme.lint-cli", "2.1.0", "The command of acme.lint", { dependencies: { "acme.lint": "^2.0.0" } }),
  bundle("acme.lint-x64", "2.1.0", "The native matcher of acme.lint"),
  bundle("acme.lint-sources", "2.1.0", "The sources of acme.lint"),
  bundle("acme.lint-docs", "2.1.0", "The manual of acme.lint"),
  bundle("acme.site", "1.0.0", "The shop's web site", { dependencies: { express: "^5.0.0", "acme.lint": "^2.0.0" } }),
  bundle("acme.old-rules", "1.0.0", "Rules for the first API", { peerDependencies: { "acme.api": "^1.0.0" } }),
  bundle("acme.conflict", "1.0.0", "Needs two versions of one API", {
    peerDependencies: { "acme.lint": "^2.0.0", "acme.old-rules": "^1.0.0" },
  }),
  bundle(
    "acme.careless",
    "0.1.0",
    "Has all that inspect can find",
    { bin: { careless: "./missing.js" }, scripts: { postinstall: "node index.js" } },
    { "index.js": 'import "left-out";\n', "broken.js": "export const open = [;\n", ".env": "MODE=test\n" },
  ),
  assets("1.0.0", 3),
  assets("1.1.0", 7),
];

/** It is a qualifier and a dependent of acme.lint, so every list has a chance to give it away. */
export const RESTRICTED = {
  ...bundle("acme.lint-unreleased", "1.0.0", "Rules of the confidential product", {
    keywords: ["lint"],
    dependencies: { "acme.lint": "^2.0.0" },
  }),
  access: "restricted",
};

const LARGE_GRAPH_NODES = 600;

/** A tree below `acme.big` in which each bundle has eight others, with some edges across it. */
export const LARGE_GRAPH = Array.from({ length: LARGE_GRAPH_NODES }, (_, index) => {
  const nameOf = (part) => (part === 0 ? "acme.big" : `big.part${part}`);
  const children = Array.from({ length: 8 }, (_, child) => index * 8 + child + 1);
  const needed = [...children, index * 2 + 100].filter((part) => part < LARGE_GRAPH_NODES);
  const dependencies = Object.fromEntries(needed.map((part) => [nameOf(part), "^1.0.0"]));
  return bundle(nameOf(index), "1.0.0", "One of 600 bundles in a graph", { dependencies });
}).reverse();
