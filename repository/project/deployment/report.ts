export type DeployOptions = object;
export type DeployReport = object;
export type FetchLockOptions = object;
export type FetchLockReport = object;
