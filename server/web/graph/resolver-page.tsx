import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper } from "../../../bundle/json.js";
import { parseManifestJson } from "../../../bundle/manifest.js";
import { type Prefer, PREFER_MODES } from "../../../resolver/model/options.js";
import { tokenReads } from "../../access.js";
import { recentBundles } from "../../catalog/search/recent.js";
import { Button, PageHeading, PostForm, Select } from "../components.js";
import { useLinks } from "../context.js";
import type { PageRequest, View } from "../page.js";
import type { OpenerProps } from "./diagram.js";
import { formatPart, parsePart } from "./picture.js";
import { assumedPlatform, describePlatform, type GraphResult, resolveAndDraw } from "./resolve.js";
import { Explanation, GraphResultView } from "./result-view.js";

const MAX_MANIFEST_KB = 100;
/** Far above the manifest's limit, so that too large a manifest can be shown again. URL encoding may triple it. */
export const MAX_RESOLVER_FORM_BYTES = 1024 * 1024;

const PREFERENCES: Record<Prefer, string> = {
  shared: "Shared: reuse a version",
  newest: "Newest that fits",
  oldest: "Oldest that fits",
};

interface Fields {
  readonly manifest: string;
  readonly prefer: Prefer;
  readonly dev: boolean;
}

export async function showResolver(request: PageRequest): Promise<View> {
  return view({ manifest: await exampleFor(request), prefer: "shared", dev: true });
}

/** An example that should resolve here. It needs express, or else the newest bundle that the visitor may read. */
async function exampleFor({ caller, services: { bundles, database, upstreams } }: PageRequest): Promise<string> {
  const hasExpress =
    tokenReads(caller, "express") &&
    (upstreams.openTo(caller, "express") !== undefined || (await bundles.find("express", caller)) !== undefined);
  const [recent] = hasExpress ? [] : await recentBundles(database, caller, 1);
  return JSON.stringify({ name: "my-app", dependencies: { [recent?.name ?? "express"]: "latest" } }, undefined, 2);
}

export async function resolveManifest(request: PageRequest): Promise<View> {
  const { form } = request;
  const fields: Fields = {
    // A browser sends every line break as CRLF, which must not count against the limit.
    manifest: (form.get("manifest") ?? "").replaceAll("\r\n", "\n"),
    prefer: PREFER_MODES.find((mode) => mode === form.get("prefer")) ?? "shared",
    dev: form.has("dev"),
  };
  let root: JsonObject;
  try {
    root = readManifest(fields.manifest);
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return { ...view(fields, { mistake: error }), status: 400 };
  }
  const kinds = fields.dev ? ["runtime", "dev"] : ["runtime"];
  const resolveRequest = { root, kinds, prefer: fields.prefer, platform: assumedPlatform() };
  return view(fields, { result: await resolveAndDraw(request, resolveRequest, parsePart(form.get("part"))) });
}

function readManifest(text: string): JsonObject {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_MANIFEST", message);
  if (text.trim() === "") throw invalid("Paste the text of a package.json first");
  const bytes = Buffer.from(text);
  if (bytes.length > MAX_MANIFEST_KB * 1000) {
    throw new RookeryError("INVALID_MANIFEST", `package.json is larger than ${MAX_MANIFEST_KB} kB`, {
      hint: "Run rookery resolve in the project's folder instead.",
    });
  }
  const json = parseManifestJson(bytes);
  if (!isJsonObject(json)) throw invalid("package.json must be a JSON object");
  if (nestsDeeper(json, MAX_JSON_DEPTH)) throw invalid(`package.json nests more than ${MAX_JSON_DEPTH} deep`);
  return json;
}

function view(fields: Fields, { mistake, result }: { mistake?: RookeryError; result?: GraphResult } = {}): View {
  const body = (
    <>
      <PageHeading title="Resolver">
        Paste a <code>package.json</code> to see what it resolves to on this server, or why it cannot be resolved.
      </PageHeading>
      {mistake && (
        <div id="mistake">
          <Explanation
            error={mistake.message.replace(/^package\.json:(\d+):(\d+)/, "package.json, line $1, column $2")}
            hint={mistake.hint}
          />
        </div>
      )}
      <ResolverForm {...fields} isInvalid={mistake !== undefined} />
      {result && (
        <section id="answer" class="resolver-answer">
          <h2>{"picture" in result ? "Resolved" : "Not resolved"}</h2>
          <GraphResultView result={result} Open={ResendButton} />
        </section>
      )}
    </>
  );
  return { title: "Resolver", body };
}

function ResolverForm({ manifest, prefer, dev, isInvalid }: Fields & { isInvalid: boolean }): VNode {
  return (
    <PostForm id="resolver" class="resolver-form card" action={`${useLinks().resolve()}#answer`}>
      <div class="field">
        <label for="manifest">package.json</label>
        <textarea
          id="manifest"
          name="manifest"
          rows={11}
          required
          spellcheck={false}
          autocapitalize="none"
          aria-invalid={isInvalid || undefined}
          aria-describedby={isInvalid ? "mistake" : "manifest-hint"}
        >
          {/* A browser drops the first line break, which would shift the lines that an error names. */}
          {`\n${manifest}`}
        </textarea>
        <small id="manifest-hint">Up to {MAX_MANIFEST_KB} kB. It needs no name, and nothing is installed.</small>
      </div>
      <div class="stack">
        <Select label="Prefer" name="prefer">
          {PREFER_MODES.map((mode) => (
            <option value={mode} selected={mode === prefer}>
              {PREFERENCES[mode]}
            </option>
          ))}
        </Select>
        <label class="row">
          <input type="checkbox" name="dev" checked={dev} />
          Include dev dependencies
        </label>
        <Button kind="primary">Resolve</Button>
        <small>It assumes {describePlatform(assumedPlatform())}.</small>
      </div>
    </PostForm>
  );
}

/** The server stores no manifest, so opening another part of the graph submits the form again. */
function ResendButton({ part, label, children }: OpenerProps): VNode {
  return (
    <button form="resolver" name="part" value={formatPart(part)} aria-label={label}>
      {children}
    </button>
  );
}
