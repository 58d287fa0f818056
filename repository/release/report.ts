export type MembersPublished = object;
export type VersionOptions = object;
export type VersionReport = object;
