import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject, nestsDeeper } from "../../../bundle/json.js";
import { parseManifestJson } from "../../../bundle/manifest.js";
import { type Prefer, PREFER_MODES } from "../../../resolver/model/options.js";
import { recentBundles } from "../../catalog/search/recent.js";
import { Button, PageHeading } from "../components/index.js";
import { useVisit } from "../context.js";
import type { Page, PageRequest, View } from "../page.js";
import { type GraphAnswer, resolveAndDraw } from "./answer.js";
import { AnswerView, Explanation } from "./answer-view.js";
import type { OpenerProps } from "./diagram.js";
import { formatPart, parsePart } from "./picture.js";
import { assumedPlatform, describePlatform } from "./platform.js";

const LARGEST_MANIFEST_KB = 100;
/** Far more, so that a manifest past the limit comes back in its form. Encoding may triple a text. */
const MAX_FORM_BYTES = 1024 * 1024;
const DEEPEST_MANIFEST = 64;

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

export const resolverPages: readonly Page[] = [
  {
    name: "page-resolver",
    method: "get",
    path: "/resolve",
    gate: "read",
    handle: async (visit) => view({ manifest: await exampleFor(visit), prefer: "shared", dev: true }),
  },
  {
    name: "page-resolve",
    method: "post",
    path: "/resolve",
    gate: "read",
    mostFormBytes: MAX_FORM_BYTES,
    handle: resolve,
  },
];

/** A manifest that has a chance here: it asks for express, or else for the newest bundle that the visitor may read. */
async function exampleFor({ caller, services: { bundles, database, upstream } }: PageRequest): Promise<string> {
  const hasExpress = upstream !== undefined || (await bundles.find("express", caller)) !== undefined;
  const [recent] = hasExpress ? [] : await recentBundles(database, caller, 1);
  return JSON.stringify({ name: "my-app", dependencies: { [recent?.name ?? "express"]: "latest" } }, undefined, 2);
}

async function resolve(visit: PageRequest): Promise<View> {
  const { form } = visit;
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
  const request = { root, kinds, prefer: fields.prefer, platform: assumedPlatform() };
  return view(fields, { answer: await resolveAndDraw(visit, request, parsePart(form.get("part"))) });
}

function readManifest(text: string): JsonObject {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_MANIFEST", message);
  if (text.trim() === "") throw invalid("Paste the text of a package.json first");
  const bytes = Buffer.from(text);
  if (bytes.length > LARGEST_MANIFEST_KB * 1000) {
    throw new RookeryError("INVALID_MANIFEST", `package.json is larger than ${LARGEST_MANIFEST_KB} kB`, {
      hint: "Run rookery resolve in the project's folder instead.",
    });
  }
  const json = parseManifestJson(bytes);
  if (!isJsonObject(json)) throw invalid("package.json must be a JSON object");
  if (nestsDeeper(json, DEEPEST_MANIFEST)) throw invalid(`package.json nests more than ${DEEPEST_MANIFEST} deep`);
  return json;
}

function view(fields: Fields, { mistake, answer }: { mistake?: RookeryError; answer?: GraphAnswer } = {}): View {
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
      {answer && (
        <section id="answer" class="resolver-answer">
          <h2>{"picture" in answer ? "Resolved" : "Not resolved"}</h2>
          <AnswerView answer={answer} Open={ResendButton} />
        </section>
      )}
    </>
  );
  return { title: "Resolver", body };
}

function ResolverForm({ manifest, prefer, dev, isInvalid }: Fields & { isInvalid: boolean }): VNode {
  const { links, session } = useVisit();
  return (
    <form id="resolver" class="resolver-form card" method="post" action={`${links.resolve()}#answer`}>
      {session.field()}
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
        <small id="manifest-hint">Up to {LARGEST_MANIFEST_KB} kB. It needs no name, and nothing is installed.</small>
      </div>
      <div class="stack">
        <div class="field">
          <label for="prefer">Prefer</label>
          <select id="prefer" name="prefer">
            {PREFER_MODES.map((mode) => (
              <option value={mode} selected={mode === prefer}>
                {PREFERENCES[mode]}
              </option>
            ))}
          </select>
        </div>
        <label class="row">
          <input type="checkbox" name="dev" checked={dev} />
          Include dev dependencies
        </label>
        <Button kind="primary">Resolve</Button>
        <small>It assumes {describePlatform(assumedPlatform())}.</small>
      </div>
    </form>
  );
}

/** The server keeps no manifest, so another part of its graph takes the form again. */
function ResendButton({ part, label, children }: OpenerProps): VNode {
  return (
    <button form="resolver" name="part" value={formatPart(part)} aria-label={label}>
      {children}
    </button>
  );
}
