export type LatestOptions = object;
export type LatestReport = object;
export type OutdatedOptions = object;
export type OutdatedReport = object;
