import type { Command } from "commander";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { addBuildCacheCommands } from "./build-cache.js";
import { change, list } from "./requests.js";

export function addCacheCommands(admin: Command): void {
  const cache = admin.command("cache").description("manage the build cache, and what is cached of upstreams");
  addBuildCacheCommands(cache);
  clientCommand(cache, "list")
    .description("list the registries that have a cache here")
    .action(list("caches", ["registry", "state", "names", "tarballs"]));
  clientCommand(cache, "move")
    .description("give a cache to an upstream that is the same registry at another address")
    .argument("<from>", "the address that it was cached from")
    .argument("<to>", "the upstream's address now")
    .action((from: string, to: string, options: ClientOptions) =>
      change(options, `Moved the cache of ${from} to ${to}`, "post", ["caches", "move"], { from, to }),
    );
  clientCommand(cache, "drop")
    .description("forget the cache of a registry that is no upstream any more")
    .argument("<url>", "the address that it was cached from")
    .action((registry: string, options: ClientOptions) =>
      change(options, `Dropped the cache of ${registry}`, "post", ["caches", "drop"], { registry }),
    );
}
