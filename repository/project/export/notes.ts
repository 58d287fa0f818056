const MAX_NAMED = 5;

/** Lines for the user, in which all subjects of one remark share a line. */
export class Remarks {
  readonly #subjects = new Map<string, Set<string>>();

  add(remark: string, subject: string): void {
    this.#subjects.set(remark, (this.#subjects.get(remark) ?? new Set<string>()).add(subject));
  }

  get lines(): string[] {
    return Array.from(this.#subjects, ([remark, subjects]) => {
      const more = subjects.size > MAX_NAMED ? ` and ${subjects.size - MAX_NAMED} more` : "";
      return `${remark}: ${[...subjects].sort().slice(0, MAX_NAMED).join(", ")}${more}`;
    });
  }
}

/** What an export has to say. */
export class ExportNotes {
  /** What `npm ci` fails for, and only the user can change. */
  readonly obstacles = new Remarks();
  /** What a rewrite of the manifests changes. */
  readonly rewrites = new Remarks();
  readonly warnings = new Remarks();
}
