/** Callers match on these. A message may be reworded; a kind is never renamed or reused. */
export type FindingKind = "missing-file" | "secret" | "syntax" | "undeclared-import" | "missing-conditional-file";

export interface Finding {
  readonly kind: FindingKind;
  /** The file that is at fault, or that is missing. */
  readonly path: string;
  /** A sentence that stands alone. It never quotes a secret. */
  readonly message: string;
}

const MAX_SHOWN_PER_KIND = 3;

/** Whether publishing with this finding would break the bundle for its users or leak its author's secret. */
export function isBlocking({ kind }: Finding): boolean {
  return kind === "missing-file" || kind === "secret";
}

/** One line for each kind, however many findings there are. */
export function summarizeFindings(findings: readonly Finding[]): string[] {
  return [...new Set(findings.map(({ kind }) => kind))].map((kind) => {
    const messages = findings.filter((finding) => finding.kind === kind).map(({ message }) => message);
    const hidden = messages.splice(MAX_SHOWN_PER_KIND).length;
    if (hidden > 0) messages.push(`and ${hidden} more, which \`rookery inspect\` lists`);
    return `${messages.join("; ")} (${kind})`;
  });
}
