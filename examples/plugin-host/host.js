// An editor that takes its commands from plugins, one ESM and one CommonJS: node examples/plugin-host/host.js
import { text } from "node:stream/consumers";
// In a program of your own, this is "rookery".
import { hostLoader, openRepository } from "../../dist/repository/index.js";
import { Command } from "./api/index.js";

const PLUGINS = ["editor.shout", "editor.reverse"];

// With a server among the storages, the plugins could come from any npm registry.
const storages = [{ type: "params", bundles: ["plugins/*"] }];
const repository = await openRepository({ cwd: import.meta.dirname, storages });
const loader = await repository.load(PLUGINS, { parent: hostLoader(import.meta.url, ["example-editor"]) });
await repository.close();

for (const plugin of PLUGINS) {
  const { default: command } = await loader.import(plugin);
  // The plugin was lent the host's own API, so there is only one class of this name.
  if (!(command instanceof Command)) throw new Error(`${plugin} exports no command`);
  const help = await text(loader.findResource(`${plugin}/help.txt`).stream());
  console.log(`${command.name}: ${command.apply("rookery")} (${help.trim()})`);
}
