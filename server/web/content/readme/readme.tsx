import type { VNode } from "preact";
import { Empty, Notice, Trusted, Unavailable } from "../../components.js";
import type { Links } from "../../links.js";
import type { JobOutcome } from "../../work/page-workers.js";
import { textOf } from "../file-type.js";
import type { Rendered } from "../markup.js";
import type { VersionFiles } from "../version-files.js";

/** In order of preference. */
const README_NAMES = [/^readme\.md$/i, /^readme\.(?:markdown|mdown|mkd)$/i, /^readme(?:\.(?:txt|text|rst|adoc))?$/i];

interface Readme {
  readonly text: string;
  readonly isMarkdown: boolean;
  /** Undefined if the README comes from the metadata and not from the tarball. */
  readonly path?: string;
}

/** A version's README with its headings from `h2` down, or a note on why there is none. */
export async function readmeOf(files: VersionFiles, links: Links): Promise<VNode> {
  const { name } = files.bundle;
  const { version } = files.record;
  const index = await files.index();
  const paths = index.value?.files.map(({ path }) => path) ?? [];
  const packed = index.note === undefined ? await packedReadme(files, paths) : index;
  const readme =
    packed.value ?? (packed.note || files.bundle.origin === "upstream" ? metadataReadme(files) : undefined);
  if (!readme && packed.note) return <Unavailable part="The README" note={packed.note} />;
  if (!readme) return <Empty>This version has no README.</Empty>;

  const { text, isMarkdown, path } = readme;
  const owner = { base: links.base, name, version, paths };
  const key = `${files.key} ${links.prefix} ${paths.length} ${path === undefined ? text : ""}`;
  const render = (asMarkdown: boolean): Promise<JobOutcome<Rendered>> =>
    files.workers.run("readme", { text, isMarkdown: asMarkdown, owner }, { key: `${asMarkdown} ${key}` });
  const formatted = await render(isMarkdown);
  const { value, note } = formatted.value ? formatted : await render(false);
  if (!value) return <Unavailable part="The README" note={note} />;
  return (
    <>
      {formatted.note && <Notice>The README is shown as plain text. {formatted.note}</Notice>}
      <Trusted class="readme" html={value.html} />
      {value.cut && (
        <Notice>
          This README is too long to show whole, and is cut short here.{" "}
          {path && <a href={links.raw(name, version, path)}>Read all of it as text</a>}
        </Notice>
      )}
    </>
  );
}

async function packedReadme(files: VersionFiles, paths: readonly string[]): Promise<JobOutcome<Readme | undefined>> {
  const path = README_NAMES.map((name) => paths.find((each) => name.test(each))).find((each) => each !== undefined);
  if (path === undefined) return { value: undefined };
  const heads = await files.heads([path]);
  if (heads.note !== undefined) return heads;
  const text = textOf(heads.value.get(path) ?? new Uint8Array());
  return { value: text?.trim() ? { path, text, isMarkdown: /\.m\w+$/i.test(path) } : undefined };
}

/** The metadata's README, which belongs to `latest`. It serves if an upstream's tarball has none or a read fails. */
function metadataReadme({ bundle: { readme, tags }, record }: VersionFiles): Readme | undefined {
  return tags.get("latest") === record.version && readme ? { text: readme, isMarkdown: true } : undefined;
}
