import type { VNode } from "preact";
import { RookeryError } from "../../../../bundle/errors.js";
import type { JsonObject } from "../../../../bundle/json.js";
import { type Prefer, PREFER_MODES } from "../../../../resolver/model/options.js";
import { tokenReads } from "../../../access.js";
import { recentBundles } from "../../../catalog/search/recent.js";
import { PageHeading } from "../../components.js";
import { useLinks } from "../../context.js";
import { Button, PostForm, Select } from "../../forms/controls.js";
import type { PageReply, PageRequest, View } from "../../page.js";
import { formatInquiry } from "../inquiry.js";
import { GraphFragment } from "../inquiry-link.js";
import { parsePart } from "../picture/picture.js";
import { assumedPlatform, describePlatform, type GraphResult, resolveAndAnswer, titleOf } from "../resolve.js";
import { Explanation, GraphResultView } from "../result-view.js";
import { boundedLines } from "../warning-lines.js";
import { Warnings } from "../warnings.js";
import { addressOfQuestion, questionAt } from "./address.js";
import { questionOf, readQuestion } from "./question.js";
import { fitsTheForm, MAX_MANIFEST_KB } from "./text.js";

const ANSWER = "#answer";
const LENIENCY = 'To resolve in spite of a peer clash, add "rookery": { "lenientPeers": true } to the manifest.';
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

interface Outcome {
  readonly mistake?: RookeryError;
  readonly result?: GraphResult;
  readonly warnings?: readonly string[];
}

export async function showResolver(request: PageRequest): Promise<View> {
  if (request.refusal) return view(typedIn(request.form));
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

function typedIn(form: URLSearchParams): Fields {
  return {
    // A browser sends every line break as CRLF, which must not count against the limit.
    manifest: (form.get("manifest") ?? "").replaceAll("\r\n", "\n"),
    prefer: PREFER_MODES.find((mode) => mode === form.get("prefer")) ?? "shared",
    dev: form.has("dev"),
  };
}

export async function resolveManifest({ form, caller, links, response, services }: PageRequest): Promise<PageReply> {
  const { manifest, ...options } = typedIn(form);
  try {
    const address = await addressOfQuestion(questionOf(manifest, options), services.database, caller);
    const part = form.has("part") ? formatInquiry({ part: parsePart(form.get("part")) }) : "";
    return { redirect: links.resolve(address) + part + ANSWER };
  } catch (error) {
    if (!(error instanceof RookeryError) || error.code !== "INVALID_MANIFEST") throw error;
    // A text with a mistake gets no address. A browser can come back to it only from its own cache.
    response.setHeader("Cache-Control", "private, no-cache");
    return { ...view({ manifest, ...options }, { mistake: error }), status: 400 };
  }
}

/** Resolves anew, with the rights of whoever opens the address. */
export async function showResolved(request: PageRequest): Promise<View> {
  const question = await questionAt(request.params.address ?? "", request.services.database);
  const { request: asked, warnings } = readQuestion(question);
  const result = await resolveAndAnswer(request, { ...asked, platform: assumedPlatform() });
  return view(
    { ...question, manifest: textOf(question.manifest) },
    { result: asked.lenientPeers ? result : withLeniencyHint(result), warnings },
  );
}

/** Yarn and pnpm only warn of a peer clash, so many real manifests have one. */
function withLeniencyHint(result: GraphResult): GraphResult {
  if (!("refusal" in result)) return result;
  const { proof = [], hint = [] } = result.refusal;
  if (!proof.some((fact) => fact.kind === "needs" && fact.peer)) return result;
  return { refusal: { ...result.refusal, hint: [hint, LENIENCY].flat().join("\n") } };
}

/** Indented, unless the form would then refuse it. */
function textOf(manifest: JsonObject): string {
  const indented = JSON.stringify(manifest, undefined, 2);
  return fitsTheForm(indented) ? indented : JSON.stringify(manifest);
}

function view(fields: Fields, { mistake, result, warnings = [] }: Outcome = {}): View {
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
          <h2>{"refusal" in result ? "Not resolved" : "Resolved"}</h2>
          <Warnings lines={boundedLines(warnings)} />
          <GraphFragment.Provider value={ANSWER}>
            <GraphResultView result={result} />
          </GraphFragment.Provider>
        </section>
      )}
    </>
  );
  return { title: result ? titleOf(result, "Resolver") : "Resolver", body };
}

function ResolverForm({ manifest, prefer, dev, isInvalid }: Fields & { isInvalid: boolean }): VNode {
  return (
    <PostForm id="resolver" class="resolver-form card" action={useLinks().resolve()}>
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
        <small id="manifest-hint">
          Up to {MAX_MANIFEST_KB} kB. Nothing is installed. The result has an address that you can share, which keeps
          the dependencies, but no scripts or URLs.
        </small>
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
