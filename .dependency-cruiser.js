/** Each source folder, with the others that it may import. docs/architecture.md draws this table. */
const layers = {
  bundle: [],
  concurrency: ["bundle"],
  http: ["bundle"],
  resolver: ["bundle"],
  configuration: ["bundle", "concurrency", "http", "resolver"],
  storage: ["bundle", "concurrency", "http", "resolver", "configuration"],
  repository: ["bundle", "concurrency", "http", "resolver", "configuration", "storage"],
  server: ["bundle", "concurrency", "http", "resolver", "configuration", "storage"],
  cli: ["bundle", "concurrency", "http", "resolver", "configuration", "storage", "repository", "server"],
};

/** The resolver's folders, in the order in which they are read. Each may import only those before it. */
const resolverFolders = ["model", "source", "solver", "scope", "npm", "explain", "search", "result"];

export default {
  forbidden: [
    ...Object.entries(layers).map(([folder, allowed]) => ({
      name: `${folder}-keeps-to-its-layer`,
      severity: "error",
      from: { path: `^${folder}/` },
      to: {
        pathNot: [`^(${[folder, ...allowed].join("|")})/`, "node_modules/", "^package\\.json$"],
        dependencyTypes: ["local"],
      },
    })),
    ...resolverFolders.map((folder, position) => ({
      name: `resolver-${folder}-reads-in-order`,
      severity: "error",
      from: { path: `^resolver/${folder}/` },
      to: { path: "^resolver/", pathNot: `^resolver/(${resolverFolders.slice(0, position + 1).join("|")})/` },
    })),
    {
      name: "resolver-does-no-io",
      severity: "error",
      from: { path: "^resolver/" },
      to: { path: "^(node:)?(fs|net|https?|child_process)(/|$)|node_modules/undici/" },
    },
    {
      name: "no-cycle",
      severity: "error",
      from: {},
      to: { circular: true },
    },
    {
      name: "no-development-dependency",
      severity: "error",
      from: {},
      to: { dependencyTypes: ["npm-dev", "npm-no-pkg"], dependencyTypesNot: ["type-only", "npm-peer"] },
    },
  ],
  options: { doNotFollow: { path: "node_modules" }, tsPreCompilationDeps: true },
};
