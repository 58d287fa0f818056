import type { VNode } from "preact";
import type { JsonObject } from "../../../../bundle/json.js";
import { Empty, Notice, Trusted, Unavailable } from "../../components.js";
import type { Links } from "../../links.js";
import type { JobOutcome } from "../../work/page-workers.js";
import { textOf } from "../file-type.js";
import type { Rendered } from "../markup.js";
import { sourceView, type WantedSource } from "../source/view.js";
import type { VersionFiles } from "../version-files.js";
import { isMarkdownPath, readmePathIn } from "./markdown-files.js";
import { sourceRepositoryOf } from "./repository.js";

interface Readme {
  readonly text: string;
  readonly isMarkdown: boolean;
  /** Undefined if the README comes from the metadata and not from the tarball. */
  readonly path?: string;
}

interface ShownDocument extends Readme {
  /** All the files of the version. */
  readonly paths: readonly string[];
  readonly noun: "README" | "file";
}

/** A version's README with its headings from `h2` down, or a note on why there is none. */
export async function readmeOf(files: VersionFiles, links: Links): Promise<VNode> {
  const index = await files.index();
  const paths = index.value?.map(({ path }) => path) ?? [];
  const packed = index.note === undefined ? await packedReadme(files, paths) : index;
  const readme =
    packed.value ?? (packed.note || files.bundle.origin === "upstream" ? metadataReadme(files) : undefined);
  if (!readme && packed.note) return <Unavailable part="The README" note={packed.note} />;
  if (!readme) return <Empty>This version has no README.</Empty>;
  return documentOf(files, links, { ...readme, paths, noun: "README" });
}

/** A Markdown file, shown as a README is, below its folded source. A browser unfolds that for a link to a line. */
export async function markdownView(files: VersionFiles, links: Links, wanted: WantedSource): Promise<VNode> {
  const { index, file } = wanted;
  const source = await sourceView(files, wanted);
  const head = (await files.head(index, file)).value;
  const text = head && textOf(head);
  if (text === undefined) return source;
  const paths = index.map(({ path }) => path);
  return (
    <>
      <details class="markdown-source">
        <summary>Source</summary>
        {source}
      </details>
      {await documentOf(files, links, { text, isMarkdown: true, path: file.path, paths, noun: "file" })}
    </>
  );
}

async function documentOf(files: VersionFiles, links: Links, document: ShownDocument): Promise<VNode> {
  const { text, isMarkdown, path, paths, noun } = document;
  const { name } = files.bundle;
  const { version, manifest } = files.record;
  const repository = sourceRepositoryOf(JSON.parse(manifest) as JsonObject);
  const owner = { base: links.base, name, version, paths, repository };
  const key = JSON.stringify([files.key, links.prefix, paths.length, repository, path ?? [text]]);
  const render = (asMarkdown: boolean): Promise<JobOutcome<Rendered>> =>
    files.workers.run("readme", { text, isMarkdown: asMarkdown, owner, path }, { key: `${asMarkdown} ${key}` });
  const formatted = await render(isMarkdown);
  const { value, note } = formatted.value ? formatted : await render(false);
  if (!value) return <Unavailable part={`The ${noun}`} note={note} />;
  return (
    <div id="readme">
      {formatted.note && (
        <Notice>
          The {noun} is shown as plain text. {formatted.note}
        </Notice>
      )}
      <Trusted class="readme" html={value.html} />
      {value.cut && (
        <Notice>
          This {noun} is too long to show whole, and is cut short here.{" "}
          {path && <a href={links.raw(name, version, path)}>Read all of it as text</a>}
        </Notice>
      )}
    </div>
  );
}

async function packedReadme(files: VersionFiles, paths: readonly string[]): Promise<JobOutcome<Readme | undefined>> {
  const path = readmePathIn(paths);
  if (path === undefined) return { value: undefined };
  const heads = await files.heads([path]);
  if (heads.note !== undefined) return heads;
  const text = textOf(heads.value.get(path) ?? new Uint8Array());
  return { value: text?.trim() ? { path, text, isMarkdown: isMarkdownPath(path) } : undefined };
}

/** The metadata's README, which belongs to `latest`. It serves if an upstream's tarball has none or a read fails. */
function metadataReadme({ bundle: { readme, tags }, record }: VersionFiles): Readme | undefined {
  return tags.get("latest") === record.version && readme ? { text: readme, isMarkdown: true } : undefined;
}
