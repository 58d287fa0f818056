import { emitWarning } from "node:process";
import { quote, RookeryError } from "../../bundle/errors.js";
import { CheckedResolver, type LoaderResolver } from "./loader-resolver.js";
import { checkLoader, type ModuleLoader } from "./module-loader.js";
import { RecordedLoaders } from "./recorded-loaders.js";

const RESOLVER_NAME = /^[\w@./-]+$/;
/** What a program's resolver knows is `NAME:IDENTIFIER`. The identifiers of our own loaders have no colon. */
const QUALIFIED = /^([^:]+):(.+)$/s;

/** Maps loaders and their identifiers to each other: Rookery's own, and those of the resolvers that are registered. */
export class LoaderRegistry {
  /** @internal */
  readonly recorded: RecordedLoaders;
  readonly #resolvers = new Map<string, CheckedResolver>();
  readonly #onWarning: (message: string) => void;

  /** @internal */
  constructor(home: string, onWarning?: (message: string) => void) {
    this.recorded = new RecordedLoaders(home, this, onWarning);
    this.#onWarning = onWarning ?? emitWarning;
  }

  /** Resolvers are asked in the order of their registration, and before Rookery's own. A name that is taken is refused. */
  register(name: string, resolver: LoaderResolver): void {
    checkResolverName(name);
    if (this.#resolvers.has(name)) {
      throw new RookeryError("CONFLICT", `A loader resolver is already registered as ${quote(name)}`, {
        hint: "Choose another name, or unregister that one first.",
      });
    }
    this.#resolvers.set(name, new CheckedResolver(name, resolver));
  }

  /** False if no resolver has this name. The loaders that it gave go on working. */
  unregister(name: string): boolean {
    return this.#resolvers.delete(name);
  }

  /** The same content in the same places has the same identifier, in every process with the same resolvers. */
  identifierOf(loader: ModuleLoader): string {
    checkLoader(loader, "What is identified");
    for (const [name, resolver] of this.#resolvers) {
      const identifier = resolver.identifierOf(loader);
      if (identifier !== undefined) return `${name}:${identifier}`;
    }
    const identifier = this.recorded.identifierOf(loader);
    if (identifier !== undefined) return identifier;
    const kind = loader.constructor.name || "loader";
    throw new RookeryError("INVALID_CONFIGURATION", `No loader resolver knows this ${kind}`, {
      hint: "Register one for it with repository.loaders.register.",
    });
  }

  /** Undefined if the identifier is unknown, or if the loader's content has changed or was pruned. Fetches nothing. */
  async loaderOf(identifier: string): Promise<ModuleLoader | undefined> {
    const [, name, rest = ""] = QUALIFIED.exec(identifier) ?? [];
    if (name === undefined) return this.recorded.loaderOf(identifier);
    const resolver = this.#resolvers.get(name);
    if (resolver) return resolver.loaderOf(rest);
    this.#onWarning(`The loader ${quote(identifier)} needs the resolver ${quote(name)}, which is not registered`);
    return undefined;
  }
}

function checkResolverName(name: unknown): void {
  if (typeof name === "string" && RESOLVER_NAME.test(name)) return;
  throw new RookeryError("INVALID_IDENTIFIER", `${quote(String(name))} cannot name a loader resolver`, {
    hint: "Use letters, digits and any of _ . - @ /",
  });
}
