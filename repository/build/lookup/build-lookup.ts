import { messageOf } from "../../../bundle/errors.js";
import { DependencyUtils } from "../../../resolver/dependency-utils.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ProjectContext } from "../../project/context.js";
import type { ChangeDescription } from "../files/changes.js";
import { OutcomeCache } from "../outcome-cache.js";
import type { TaskContext } from "../task.js";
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
import { type LookupRecorder, RecordedLookup } from "./recorded-lookup.js";

export type TaskLookup = Pick<TaskContext, "lookup" | "resolve">;

/** The storages as one build sees them: it gives each task its view, and asks the recorded questions again. */
export class BuildLookup {
  readonly #hashes = new OutcomeCache<string>();
  #isRefreshed = false;

  constructor(
    private readonly project: ProjectContext,
    private readonly signal: AbortSignal,
  ) {}

  forTask(recorder: LookupRecorder): TaskLookup {
    const lookup = new RecordedLookup(this.#lookup, recorder);
    const resolve: TaskLookup["resolve"] = async (root, options = {}) => {
      recorder.record({ kind: "lookup", route: [], question: { about: "overrides" }, hash: this.#hashOfOverrides });
      const signal = options.signal ? AbortSignal.any([options.signal, this.signal]) : this.signal;
      return this.project.resolve(root, { ...options, lookup: options.lookup ?? lookup, signal });
    };
    return { lookup, resolve };
  }

  async changeOf({ route, question, hash }: LookupStep): Promise<ChangeDescription> {
    const lookup = this.#lookupAt(route);
    if (!lookup) return "a storage that it asked is gone";
    const changed = `${subjectOf(question)} changed`;
    try {
      const now = await this.#hashes.get(JSON.stringify([route, question]), () => this.#ask(lookup, question));
      return now === hash ? undefined : changed;
    } catch (error) {
      const now = hashOfFailure(error);
      if (now === undefined) return `${subjectOf(question)} cannot be checked: ${messageOf(error)}`;
      return now === hash ? undefined : changed;
    }
  }

  /** A repository may outlive a build, and its storages keep listings in memory. */
  get #lookup(): BundleLookup {
    const { lookup } = this.project;
    if (!this.#isRefreshed) for (const { storage } of lookup.layers) storage.refresh?.();
    this.#isRefreshed = true;
    return lookup;
  }

  get #hashOfOverrides(): string {
    return digestOf([this.project.configuration.overrides]);
  }

  #lookupAt(route: readonly string[]): BundleLookup | undefined {
    let lookup: BundleLookup | undefined = this.#lookup;
    for (const label of route) lookup = lookup?.layers[labelsOf(lookup).indexOf(label)]?.lookup;
    return lookup;
  }

  async #ask(lookup: BundleLookup, question: LookupQuestion): Promise<string> {
    switch (question.about) {
      case "versions":
        return hashOfVersions(await lookup.lookupBundleVersions(question.identifier));
      case "bundle":
        return hashOfBundle(await lookup.lookupBundle(question.identifier));
      case "identifiers":
        return hashOfIdentifiers(await lookup.lookupBundleIdentifiers(question.identifier));
      case "resolution": {
        const options = { ...question.options, signal: this.signal };
        return hashOfResolution(await DependencyUtils.satisfyDependencyDomain(question.root, lookup, options));
      }
      case "settings":
        return digestOf(lookup.getLookupKey());
      case "overrides":
        return this.#hashOfOverrides;
    }
  }
}
