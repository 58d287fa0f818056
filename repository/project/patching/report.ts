export type PatchDraft = object;
export type PatchOptions = object;
export type PatchReport = object;
