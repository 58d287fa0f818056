import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { checkLoader, type ModuleLoader } from "./module-loader.js";

/** Maps some loaders and their identifiers to each other, alike in every thread and process. */
export interface LoaderResolver {
  /** Any text that is not empty. Undefined for a loader that this resolver does not know. */
  identifierOf(loader: ModuleLoader): string | undefined;
  /** Takes what `identifierOf` gave. Undefined if there is no such loader any more. */
  loaderOf(identifier: string): ModuleLoader | undefined | Promise<ModuleLoader | undefined>;
}

/** @internal A program's resolver, whose answers are checked and whose failures name it. */
export class CheckedResolver implements LoaderResolver {
  readonly #title: string;

  constructor(
    name: string,
    private readonly resolver: LoaderResolver,
  ) {
    this.#title = `The loader resolver ${quote(name)}`;
    const { identifierOf, loaderOf } = Object(resolver) as Record<string, unknown>;
    if (typeof identifierOf !== "function" || typeof loaderOf !== "function") {
      throw new RookeryError("INVALID_CONFIGURATION", `${this.#title} needs the methods identifierOf and loaderOf`);
    }
  }

  identifierOf(loader: ModuleLoader): string | undefined {
    let identifier: unknown;
    try {
      identifier = this.resolver.identifierOf(loader) ?? undefined;
    } catch (error) {
      throw this.#failure("identify a loader", error);
    }
    if (identifier === undefined || (typeof identifier === "string" && identifier !== "")) return identifier;
    throw new RookeryError("INVALID_CONFIGURATION", `${this.#title} gave something that is no identifier`, {
      hint: "identifierOf returns, at once, text that is not empty, or undefined for a loader that it does not know.",
    });
  }

  async loaderOf(identifier: string): Promise<ModuleLoader | undefined> {
    let loader: unknown;
    try {
      loader = (await this.resolver.loaderOf(identifier)) ?? undefined;
    } catch (error) {
      throw this.#failure(`open ${quote(identifier)}`, error);
    }
    if (loader === undefined) return undefined;
    checkLoader(loader, `${this.#title}'s answer for ${quote(identifier)}`);
    return loader;
  }

  /** Our own errors keep their code, so that an outage behind the resolver is still known as one. */
  #failure(action: string, cause: unknown): RookeryError {
    const { code, hint } =
      cause instanceof RookeryError ? cause : { code: "INVALID_CONFIGURATION" as const, hint: undefined };
    return new RookeryError(code, `${this.#title} failed to ${action}: ${messageOf(cause)}`, { cause, hint });
  }
}
