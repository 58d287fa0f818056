export type ExecOptions = object;
export type ProjectScript = object;
export type RunScriptOptions = object;
export type ScriptsReport = object;
