import { quote, RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";

/** The flat form of configuration. It remembers which keys were asked for, so that it can name one that nobody knows. */
export class Parameters {
  readonly #known = new Set<string>();

  constructor(private readonly values: Readonly<Record<string, string>>) {}

  text(key: string): string | undefined {
    this.#known.add(key);
    return ownField(this.values, key);
  }

  count(key: string): number | undefined {
    const text = this.text(key);
    return text === undefined ? undefined : checkCount(key, /^\d+$/.test(text) ? Number(text) : text);
  }

  /** Every `group.NAME`, by that name. */
  below(group: string): [name: string, value: string][] {
    const prefix = `${group}.`;
    const entries = Object.entries(this.values).filter(([key]) => key.startsWith(prefix));
    this.#known.add(`${prefix}NAME`);
    for (const [key] of entries) this.#known.add(key);
    return entries.map(([key, value]) => [key.slice(prefix.length), value]);
  }

  /** To be called once every setting has been read. */
  refuseUnknown(): void {
    const unknown = Object.keys(this.values).find((key) => !this.#known.has(key));
    if (unknown === undefined) return;
    throw new RookeryError("INVALID_CONFIGURATION", `There is no parameter ${quote(unknown)}`, {
      hint: `The parameters are ${[...this.#known].sort().join(", ")}.`,
    });
  }
}

export function checkCount(setting: string, value: unknown): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) return value;
  const message = `${setting} must be a whole number above 0, not ${quote(String(value))}`;
  throw new RookeryError("INVALID_CONFIGURATION", message);
}
