// Which field of a manifest a dependency goes in.
import { specsIn } from "../../../bundle/npm-dependencies.js";
import { DEPENDENCY_FIELDS, type DependencyField, type ManifestFile } from "./manifest-file.js";

/** With no field named, a name stays where it is. A peer may be a development dependency too, as libraries have it. */
export function withDependency(
  file: ManifestFile,
  { slot, spec }: { slot: string; spec: string },
  wanted?: DependencyField,
): ManifestFile {
  const holders = DEPENDENCY_FIELDS.filter((field) => specsIn(file.manifest.json[field]).has(slot));
  const field = wanted ?? holders[0] ?? "dependencies";
  const pair: DependencyField[] = ["devDependencies", "peerDependencies"];
  let edited = file.with(field, slot, spec);
  for (const other of holders.filter((each) => each !== field)) {
    const stays = wanted ? pair.includes(field) && pair.includes(other) : other === "peerDependencies";
    if (!stays) edited = withoutEntry(edited, other, slot);
  }
  return edited;
}

/** A name that only `peerDependenciesMeta` still had would be an optional peer. */
export function withoutEntry(file: ManifestFile, field: DependencyField, name: string): ManifestFile {
  const edited = file.without([field], name);
  return field === "peerDependencies" ? edited.without(["peerDependenciesMeta"], name) : edited;
}
