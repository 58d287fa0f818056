import type { VNode } from "preact";
import { Badge, ByteSize, Notice, Trusted, Unavailable } from "../../components/index.js";
import type { JobOutcome } from "../../work/page-workers.js";
import type { IndexedFile } from "../archive.js";
import { imageTypeOf, textOf } from "../bytes.js";
import type { Rendered } from "../markup.js";
import type { VersionFiles } from "../version-files.js";

interface WantedFile {
  readonly index: readonly IndexedFile[];
  readonly file: IndexedFile;
  /** The link to its bytes. */
  readonly raw: string;
}

export async function fileView(files: VersionFiles, wanted: WantedFile): Promise<VNode> {
  const { file, raw } = wanted;
  return (
    <div class="panel">
      <div class="panel-head">
        <ByteSize bytes={file.size} />
        {file.executable && <Badge>executable</Badge>}
        <a class="panel-action" href={raw}>
          Raw
        </a>
      </div>
      {await contentOf(files, wanted)}
    </div>
  );
}

async function contentOf(files: VersionFiles, { index, file, raw }: WantedFile): Promise<VNode> {
  const { path, size, digest } = file;
  if (size === 0) return <Notice>This file is empty.</Notice>;
  const head = await files.head(index, file);
  if (head.note !== undefined) return <Unavailable part="This file" note={head.note} />;
  // Text comes first, since a script can start as a GIF does.
  const text = textOf(head.value);
  if (text === undefined && imageTypeOf(head.value)) {
    return (
      <figure class="file-image">
        <img src={raw} alt="The image in this file" />
        <figcaption class="muted">This is a binary file, shown as an image.</figcaption>
      </figure>
    );
  }
  if (text === undefined) {
    return (
      <Notice>
        This is a binary file, so it is not shown. <a href={raw}>Download it</a>
      </Notice>
    );
  }

  const render = (highlighted: boolean): Promise<JobOutcome<Rendered>> =>
    files.workers.run("source", { path, text, highlighted }, { key: `${highlighted} ${digest} ${path}` });
  const highlighted = await render(true);
  const { value, note } = highlighted.value ? highlighted : await render(false);
  if (!value) return <Unavailable part="This file" note={note} />;
  return (
    <>
      {value.cut && (
        <Notice tone="warning">
          This file is too large to show whole, so it is cut short. <a href={raw}>Read all of it as text</a>
        </Notice>
      )}
      <pre class="source">
        <Trusted as="code" html={value.html} />
      </pre>
    </>
  );
}
