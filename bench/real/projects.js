// What the benchmarks of real packages install: each project's manifests, by folder.

const any = (names) => Object.fromEntries(names.split(/\s+/).map((spec) => spec.split(/(?<=.)@/)));

const MEMBERS = {
  api: "@nestjs/common@^11 @nestjs/core@^11 @nestjs/platform-express@^11 reflect-metadata@^0.2 rxjs@^7 typeorm@^0.3 pg@^8",
  app: "react@^18 react-dom@^18 react-scripts@^5 typescript@^4",
  blog: "@11ty/eleventy@^3 markdown-it@^14",
  cloud: "@aws-sdk/client-s3@^3 @google-cloud/storage@^7 firebase-admin@^13",
  docs: "@docusaurus/core@^3 @docusaurus/preset-classic@^3 @mdx-js/react@^3 react@^18 react-dom@^18",
  ember: "ember-cli@~5.12",
  lint: "eslint@^9 typescript@^5 typescript-eslint@^8 prettier@^3 stylelint@^16",
  registry: "verdaccio@^6",
  release: "lerna@^8 @commitlint/cli@^19",
  tests: "jest@^29 mocha@^11 vitest@^3 jsdom@^26",
  vue: "@vue/cli-service@^5 vue@^3",
  web: "express@^5 fastify@^5 koa@^3 socket.io@^4 graphql@^16",
};

export const PROJECTS = {
  project: {
    ".": {
      name: "project",
      dependencies: any("axios@^1 express@^5 fastify@^5 lodash@^4 react@^19 react-dom@^19 zod@^4"),
      devDependencies: any("eslint@^9 jest@^29 prettier@^3 typescript@^5 typescript-eslint@^8 vitest@^3 webpack@^5"),
    },
  },
  workspace: {
    ".": { name: "workspace", private: true, workspaces: ["packages/*"] },
    ...Object.fromEntries(
      Object.entries(MEMBERS).map(([name, specs]) => [
        `packages/${name}`,
        { name: `@workspace/${name}`, version: "1.0.0", dependencies: any(specs) },
      ]),
    ),
  },
};
