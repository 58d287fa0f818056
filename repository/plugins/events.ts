import type { EventEmitter } from "node:events";
import { messageOf } from "../../bundle/errors.js";
import type { Progress } from "../progress.js";
import type { PluginChangeEvent, PluginProblem } from "./plugin.js";
import type { PluginExit } from "./spawn/options.js";

export interface PluginProgress extends Omit<Progress, "step"> {
  readonly step: Progress["step"] | "checking";
}

export interface PluginEvents {
  change: [PluginChangeEvent];
  progress: [PluginProgress];
  problem: [PluginProblem];
  exit: [PluginExit];
}

/** Any event, with its name as `type`. */
export type PluginEvent = {
  [Type in keyof PluginEvents]: { readonly type: Type } & PluginEvents[Type][0];
}[keyof PluginEvents];

/** @internal */
export interface EventListeners {
  readonly emitter: EventEmitter;
  readonly onEvent: ((event: PluginEvent) => void) | undefined;
  readonly onWarning: (message: string) => void;
}

/** @internal A listener that throws or rejects is warned of, and stops neither the work nor the other listeners. */
export function announce<Type extends keyof PluginEvents>(
  { emitter, onEvent, onWarning }: EventListeners,
  type: Type,
  detail: PluginEvents[Type][0],
): void {
  const listeners = emitter.rawListeners(type).map((each) => (): unknown => each.call(emitter, detail));
  for (const call of [(): unknown => onEvent?.({ type, ...detail } as PluginEvent), ...listeners]) {
    new Promise((resolve) => resolve(call())).catch((error: unknown) => {
      onWarning(`a listener for "${type}" failed: ${messageOf(error)}`);
    });
  }
}
