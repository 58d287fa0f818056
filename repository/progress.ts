/** One step of long work, as it begins. */
export interface Progress {
  readonly step: "reading" | "publishing" | "resolving" | "fetching" | "building" | "starting";
  /** The path, name or identifier that the step is about. */
  readonly subject: string;
  /** How many steps of this kind there have been, this one included. */
  readonly count: number;
  /** How many there will be, where that is known. */
  readonly total?: number | undefined;
}

export interface ProgressOptions {
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

/** Returns a function that reports one more step of a kind each time it is called. */
export function stepReporter(
  { onProgress }: ProgressOptions,
  step: Progress["step"],
  total?: number,
): (subject: string) => void {
  let count = 0;
  return (subject) => onProgress?.({ step, subject, count: ++count, total });
}
