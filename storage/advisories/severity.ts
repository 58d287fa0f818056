/** How serious an advisory is, the mildest first. */
export const SEVERITIES = ["info", "low", "moderate", "high", "critical"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** The severity from which an audit fails. With `none` it never does. */
export const AUDIT_LEVELS = [...SEVERITIES, "none"] as const;
export type AuditLevel = (typeof AUDIT_LEVELS)[number];

export function rankOf(level: AuditLevel): number {
  return AUDIT_LEVELS.indexOf(level);
}
