// All that users depend on besides types, read from the tables that the product runs on. It imports the sources, so
// report.js bundles it first.
import { readFileSync } from "node:fs";
import { Command } from "commander";
import { globSync } from "tinyglobby";
import { addAllCommands } from "../../cli/commands/index.js";
import { NAME } from "../../server/http/paths.js";
import { allRoutes } from "../../server/http/routes/index.js";
import { serverLog } from "../../server/log.js";
import { Metrics } from "../../server/metrics.js";
import { closeServices, openServices } from "../../server/services.js";
import { readSettings } from "../../server/settings/settings.js";
import { objectSource } from "../../server/settings/sources.js";
import { SETTING_KEYS, variableOf as serverVariableOf } from "../../server/settings/table.js";
import { openState } from "../../server/state.js";
import { PAGES } from "../../server/web/pages.js";
import { variableOf } from "../../configuration/source.js";
import { keysOf, LIMIT_KEYS, PLAIN_KEYS, STORAGE_SETTINGS } from "../../configuration/table.js";

export async function reportSurface(scratch) {
  const storageKeys = Object.keys(STORAGE_SETTINGS).flatMap((type) => keysOf({ name: type, type }));
  const sections = {
    Commands: (await declareCommands()).flatMap((command) => describeCommand(command, "rookery")),
    "Settings of a client": [...PLAIN_KEYS, ...LIMIT_KEYS, ...storageKeys].map((key) => `${key} ${variableOf(key)}`),
    "Settings of a server": SETTING_KEYS.map((key) => `${key} ${serverVariableOf(key)}`),
    "Variables that are read by name": namedVariables(),
    Routes: (await routesIn(scratch)).map(describeRoute).sort(),
    "Pages, below /-/web": PAGES.map(describeRoute).sort(),
    "Error codes": readFileSync("bundle/errors.ts", "utf8")
      .match(/(?<=^ {2}\| ")\w+/gm)
      .sort(),
  };
  const blocks = Object.entries(sections).map(([title, lines]) => `## ${title}\n\n~~~\n${lines.join("\n")}\n~~~\n`);
  return ["# Commands, settings, routes and codes\n\n`npm run api` writes this file.\n", ...blocks].join("\n");
}

async function declareCommands() {
  const program = new Command();
  await addAllCommands(program);
  return program.commands.toSorted((a, b) => (a.name() < b.name() ? -1 : 1));
}

function describeCommand(command, parent) {
  const path = `${parent} ${[command.name(), ...command.aliases()].join("|")}`;
  const describeArgument = (argument) => {
    const name = argument.name() + (argument.variadic ? "..." : "");
    return (argument.required ? `<${name}>` : `[${name}]`) + termsOf(argument);
  };
  return [
    [path, ...command.registeredArguments.map(describeArgument)].join(" "),
    ...command.options.map((option) => `  ${option.flags}${termsOf(option)}`).sort(),
    ...command.commands.flatMap((child) => describeCommand(child, path)),
  ];
}

function termsOf({ argChoices, defaultValue, envVar, mandatory }) {
  const terms = [
    argChoices?.join("|"),
    defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
    envVar,
    mandatory && "required",
  ].filter(Boolean);
  return terms.length > 0 ? ` (${terms.join(", ")})` : "";
}

function namedVariables() {
  const sources = globSync("{bundle,cli,repository,server,storage}/**/*.ts").map((path) => readFileSync(path, "utf8"));
  return [...new Set(sources.join("\n").match(/(?<=\benv\.)ROOKERY_\w+/g))].sort();
}

async function routesIn(data) {
  const settings = readSettings([objectSource({ data }, "options")]);
  const state = await openState(settings);
  const services = await openServices(state, settings, serverLog(settings, undefined), new Metrics());
  try {
    return allRoutes(services);
  } finally {
    await closeServices(services).finally(() => state.close());
  }
}

function describeRoute({ method, path, access, name }) {
  const pattern = typeof path === "string" ? path : path.source.replaceAll("\\/", "/").replace(NAME, "NAME");
  return `${pattern} ${method.toUpperCase()} (${access}) ${name}`;
}
