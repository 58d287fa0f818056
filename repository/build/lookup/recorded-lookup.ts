import type { BundleIdentifier } from "../../../bundle/identifier.js";
import { Manifest } from "../../../bundle/manifest.js";
import type { ResolveOptions } from "../../../resolver/model/options.js";
import type { SearchSource, SpecsOrManifest } from "../../../resolver/model/source.js";
import { setSourceOpener } from "../../../resolver/source/lookup.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import {
  BundleLookup,
  type BundleResult,
  type IdentifiersResult,
  type Layer,
  type VersionsResult,
} from "../../../storage/lookup.js";
import {
  hashOfBundle,
  hashOfFailure,
  hashOfIdentifiers,
  hashOfResolution,
  hashOfVersions,
  labelsOf,
  type LookupStep,
  type LookupQuestion,
  subjectOf,
} from "./questions.js";

export interface LookupRecorder {
  /** Throws if the task has ended. */
  ensureRunning(): void;
  record(step: LookupStep): void;
  /** The task has met a failure that is no answer, so it must run again even if it caught that. */
  retry(reason: string): void;
}

/** A task's view of a lookup. It records each answer, and so do the relative lookups in its answers. */
export class RecordedLookup extends BundleLookup {
  readonly #real: BundleLookup;
  readonly #recorder: LookupRecorder;
  readonly #route: readonly string[];
  /** One view of each real lookup, since lookups are compared by identity. */
  readonly #views: Map<BundleLookup, RecordedLookup>;
  #viewedLayers: readonly Layer[] | undefined;

  constructor(
    real: BundleLookup,
    recorder: LookupRecorder,
    route: readonly string[] = [],
    views = new Map<BundleLookup, RecordedLookup>(),
  ) {
    super(real);
    this.#real = real;
    this.#recorder = recorder;
    this.#route = route;
    this.#views = views.set(real, this);
    setSourceOpener(this, (root, options) => this.#openSource(root, options));
  }

  /** Every result takes its relative lookup from here. */
  override get layers(): readonly Layer[] {
    return (this.#viewedLayers ??= this.#real.layers.map((layer, index) => {
      const route = [...this.#route, labelsOf(this.#real)[index] ?? ""];
      const view = this.#views.get(layer.lookup);
      return { ...layer, lookup: view ?? new RecordedLookup(layer.lookup, this.#recorder, route, this.#views) };
    }));
  }

  override lookupBundleVersions(identifier: BundleIdentifier | string): Promise<VersionsResult | undefined> {
    return this.#ask("versions", identifier, () => super.lookupBundleVersions(identifier), hashOfVersions);
  }

  /** `lookupBundleInformation` comes through here too. */
  override async lookupBundle(identifier: BundleIdentifier | string): Promise<BundleResult | undefined> {
    const found = await this.#ask("bundle", identifier, () => super.lookupBundle(identifier), hashOfBundle);
    if (!found) return undefined;
    const retry = (): void => this.#recorder.retry(`${found.id.toString()} could not be read last time`);
    const open: BundleResult["open"] = async () => {
      try {
        return (await found.open()).once("error", retry);
      } catch (error) {
        retry();
        throw error;
      }
    };
    return { ...found, open };
  }

  override lookupBundleIdentifiers(identifier: BundleIdentifier | string): Promise<IdentifiersResult | undefined> {
    return this.#ask("identifiers", identifier, () => super.lookupBundleIdentifiers(identifier), hashOfIdentifiers);
  }

  override getLookupKey(): string {
    const key = this.#real.getLookupKey();
    this.#record({ about: "settings" }, digestOf(key));
    return key;
  }

  override getLocalConfigurationUserParameters(): Record<string, string> {
    this.getLookupKey();
    return this.#real.getLocalConfigurationUserParameters();
  }

  async #ask<Answer>(
    about: "versions" | "bundle" | "identifiers",
    identifier: BundleIdentifier | string,
    ask: () => Promise<Answer>,
    hashOf: (answer: Answer) => string,
  ): Promise<Answer> {
    this.#recorder.ensureRunning();
    const question = { about, identifier: String(identifier) };
    try {
      const answer = await ask();
      this.#record(question, hashOf(answer));
      return answer;
    } catch (error) {
      this.#record(question, hashOfFailure(error));
      throw error;
    }
  }

  /** A resolution is one question, so a new version that it does not take reruns nothing. */
  async #openSource(root: SpecsOrManifest, options: ResolveOptions): Promise<SearchSource> {
    this.#recorder.ensureRunning();
    const { openSource } = await import("../../../storage/lookup-source.js");
    const question = resolutionQuestion(root, options);
    const source = openSource(this, root, options);
    if (options.logger) {
      // A logger also hears of the versions that were not taken.
      const list = source.list.bind(source);
      source.list = async (name, lookup) => {
        if (lookup instanceof RecordedLookup) await lookup.lookupBundleVersions(name);
        return list(name, lookup);
      };
    }
    source.onResolved = (resolution) => this.#record(question, hashOfResolution(resolution));
    source.onFailed = (error) => this.#record(question, hashOfFailure(error));
    return source;
  }

  #record(question: LookupQuestion, hash: string | undefined): void {
    if (hash === undefined) this.#recorder.retry(`it got no answer about ${subjectOf(question)} last time`);
    else this.#recorder.record({ kind: "lookup", route: this.#route, question, hash });
  }
}

/** A copy, as the task may change its arguments afterwards. */
function resolutionQuestion(root: SpecsOrManifest, options: ResolveOptions): LookupQuestion {
  const { prefer, kinds, overrides, strictPeers, lenientPeers, locked, platform, timeoutMs, limits } = options;
  const question: LookupQuestion = {
    about: "resolution",
    root: root instanceof Manifest ? root.json : root,
    options: { prefer, kinds, overrides, strictPeers, lenientPeers, locked, platform, timeoutMs, limits },
  };
  return JSON.parse(JSON.stringify(question)) as LookupQuestion;
}
