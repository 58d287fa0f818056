// The commands that install a version, and what it needs in order to run.
import type { VNode } from "preact";
import { Card, CodeBlock } from "../components.js";
import { usePageRequest } from "../context.js";
import { shortText } from "../size-limits.js";
import type { FoundVersion } from "./find.js";
import { Fact } from "./frame.js";
import type { LeftOut } from "./left-out.js";
import { requirementsOf } from "./manifest-fields.js";

const MAX_NAMES_LENGTH = 200;

/** Each command names the version and this server: a tag moves, and another registry may have a stranger's package. */
export function Install({ found, leftOut }: { found: FoundVersion; leftOut: LeftOut | undefined }): VNode {
  const { base, links, services } = usePageRequest();
  const { name, restricted, needsToken } = found.bundle;
  const spec = `${name}@${found.record.version}`;
  // npm prefers a scope's registry to `--registry`.
  const scopeFlags = name.startsWith("@") ? [`--${name.slice(0, name.indexOf("/"))}:registry=${base}/`] : [];
  return (
    <Card title="Install">
      {!leftOut && (
        <CodeBlock copies>{commandLine("npm install", spec, [`--registry=${base}/`, ...scopeFlags])}</CodeBlock>
      )}
      <CodeBlock copies>{rookeryCommand("add", spec, base)}</CodeBlock>
      {leftOut && (
        <p class="bundle-rest">
          npm would leave out {shortText(leftOut.slots.join(", "), MAX_NAMES_LENGTH)}
          {leftOut.neededBy && `, which ${leftOut.neededBy} needs`}, since it does not read{" "}
          <code>rookery.dependencies</code>.
        </p>
      )}
      <small>
        {(restricted || needsToken || services.settings.private) && "It needs a login. "}
        <a href={links.home()}>Set up this server</a> for your later installs too.
      </small>
    </Card>
  );
}

/** `base` is this server's URL. */
export function rookeryCommand(command: string, spec: string, base: string): VNode {
  return commandLine(`rookery ${command}`, spec, [`--server=${base}/`]);
}

/** An old package name may hold shell characters, or start with a dash like a flag. */
function commandLine(command: string, spec: string, flags: readonly string[]): VNode {
  const words = spec.startsWith("-") ? [...flags, "--", spec] : [spec, ...flags];
  const quoted = words.map((word) => (/^[\w@.:=/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`));
  return (
    <>
      {command}
      {quoted.map((word) => [" ", <span class="shell-word">{word}</span>])}
    </>
  );
}

export function Requirements({ manifest }: FoundVersion): VNode | null {
  const { engines, os, cpu, libc } = requirementsOf(manifest);
  const facts = Object.entries({ Engines: engines, OS: os, CPU: cpu, libc }).filter(([, text]) => text !== "");
  if (facts.length === 0) return null;
  return (
    <Card title="Runs on">
      <dl class="facts">
        {facts.map(([term, text]) => (
          <Fact term={term} wide={term === "Engines"}>
            <code>{text}</code>
          </Fact>
        ))}
      </dl>
    </Card>
  );
}
