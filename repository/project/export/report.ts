export type LockExportOptions = object;
export type LockExportReport = object;
