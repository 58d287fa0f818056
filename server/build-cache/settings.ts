import { DAY_MS } from "../durations.js";

export interface BuildCacheSettings {
  /** 0 turns the cache off. */
  readonly quotaBytes: number;
  /** How long what nobody uses is kept. 0 sets no limit. */
  readonly ageMs: number;
  readonly fileBytes: number;
}

export const DEFAULT_BUILD_CACHE: BuildCacheSettings = {
  quotaBytes: 10 * 1024 ** 3,
  ageMs: 30 * DAY_MS,
  fileBytes: 512 * 1024 ** 2,
};
