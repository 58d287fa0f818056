import type { RawSetting, ValueKind } from "./kinds.js";
import type { SettingsSource } from "./source.js";
import type { Table, ValuesOf } from "./table.js";

export interface SourcedValue extends RawSetting {
  readonly source: SettingsSource;
}

/** Takes each setting from the strongest source that has it, and records that source. */
export class SettingsReader {
  /** By key. A setting that has its default is absent. */
  readonly origins = new Map<string, string>();

  /** Strongest first. */
  constructor(readonly sources: readonly SettingsSource[]) {}

  /**
   * `general` is a broader key for the same setting, such as `offline` for `corp.offline`. Within one source, `key`
   * wins.
   */
  find(key: string, general?: string): SourcedValue | undefined {
    for (const source of this.sources) {
      const written = source.get(key) ?? (general === undefined ? undefined : source.get(general));
      if (written) return { ...written, source };
    }
    return undefined;
  }

  /** Empty text means the default, so that a stronger source can undo a weaker source's setting. */
  read<Value>(key: string, kind: ValueKind<Value>, written: RawSetting | undefined): Value | undefined {
    if (!written || isBlank(written)) return undefined;
    this.origins.set(key, written.origin);
    return kind.read(written);
  }

  get<Value>(key: string, kind: ValueKind<Value>): Value | undefined {
    return this.read(key, kind, this.find(key));
  }

  /**
   * All the settings of a storage. `chosen` holds the raw values that the caller has already found by its own rules.
   */
  readStorage<Settings extends Table<never>>(
    storage: string,
    table: Settings,
    chosen: { readonly [Name in keyof Settings]?: RawSetting | undefined } = {},
  ): ValuesOf<Settings> {
    const values = Object.entries(table).map(([name, { kind }]) => {
      const key = `${storage}.${name}`;
      return [name, this.read(key, kind, name in chosen ? chosen[name] : this.find(key))];
    });
    return Object.fromEntries(values) as ValuesOf<Settings>;
  }
}

export function isBlank({ value }: RawSetting): boolean {
  return typeof value === "string" && value.trim() === "";
}
