export type AuditFixOptions = object;
export type AuditFixReport = object;
export type VulnerabilityOptions = object;
export type VulnerabilityReport = object;
