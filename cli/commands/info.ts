import type { Command } from "commander";
import type { BundleInfo } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { oneLine, printResult } from "../output.js";

const MAX_VERSIONS = 20;

export function addInfoCommand(program: Command): void {
  clientCommand(program, "info")
    .description("show a bundle's versions and tags, and the details of one version")
    .argument("<spec>", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .action(info);
}

async function info(spec: string, options: ClientOptions): Promise<void> {
  const bundle = await withRepository(options, (repository) => repository.info(spec));
  printResult(options, bundle, formatInfo(bundle));
}

function formatInfo(bundle: BundleInfo): string[] {
  const { id, description, deprecated, license, published, storage, integrity, dependencies, versions } = bundle;
  const older = versions.length > MAX_VERSIONS ? ` and ${versions.length - MAX_VERSIONS} older` : "";
  const tags = Object.entries(bundle.tags).map(([tag, version]) => `${tag} ${version}`);
  const fields = {
    description,
    deprecated,
    license,
    published,
    storage,
    integrity,
    tags: tags.join(", "),
    versions: versions.slice(0, MAX_VERSIONS).join(", ") + older,
  };
  return [
    id,
    ...Object.entries(fields).flatMap(([name, value]) => (value ? `${name}: ${oneLine(value)}` : [])),
    dependencies.length > 0 ? "dependencies:" : "dependencies: none",
    ...dependencies.map((dependency) => `  ${oneLine(formatDependency(dependency))}`),
  ];
}

function formatDependency({ name, spec, visibility, need, kinds, when }: BundleInfo["dependencies"][number]): string {
  const notes = [
    visibility,
    need !== "required" && need,
    kinds.join() !== "runtime" && kinds.join(" and "),
    when && `when ${JSON.stringify(when)}`,
  ];
  return `${name} ${spec} (${notes.filter(Boolean).join(", ")})`;
}
