import type { VNode } from "preact";
import type { ResolveError } from "../../resolving/messages.js";
import { counted, Empty, Notice, Row, Table } from "../components.js";
import { FindForm, MatchList } from "./find-view.js";
import { InquiryLink } from "./inquiry-link.js";
import { Diagram, Legend } from "./picture/diagram.js";
import type { Counts, Picture, PictureNode } from "./picture/picture.js";
import type { GraphResult } from "./resolve.js";
import { Warnings } from "./warnings.js";
import { WhyView } from "./why-view.js";

const MAX_EXPLANATION_LENGTH = 8000;

export function GraphResultView({ result }: { result: GraphResult }): VNode {
  if ("refusal" in result) return <Explanation {...result.refusal} />;
  if ("matches" in result) return <MatchList {...result.matches} />;
  if ("why" in result) return <WhyView {...result.why} />;
  const { picture } = result;
  if (picture.counts.direct === 0) {
    return (
      <>
        <Empty>{picture.nodes[0]?.label} has no dependencies to install.</Empty>
        <Warnings lines={picture.compromises} />
      </>
    );
  }
  return (
    <>
      <CountList {...picture.counts} />
      <Warnings lines={picture.compromises} />
      <FindForm isWholeGraph />
      <figure class="graph-figure">
        <figcaption>
          <PartNavigation picture={picture} />
          <Legend {...picture} />
        </figcaption>
        <Diagram picture={picture} />
      </figure>
      <TextAlternative {...picture} />
    </>
  );
}

/** The first line of `error` says what failed, and the others say why. */
export function Explanation({ error, hint }: Pick<ResolveError, "error" | "hint">): VNode {
  const [headline, ...reasons] = cut(error).split("\n");
  return (
    <div class="graph-explanation">
      <Notice tone="danger">
        <p>
          <strong>{headline}</strong>
        </p>
        {reasons.length > 0 && (
          <ul>
            {reasons.map((reason) => (
              <li>{reason.trim()}</li>
            ))}
          </ul>
        )}
      </Notice>
      {hint && (
        <Notice tone="accent">
          <strong>Hint:</strong> {cut(hint)}
        </Notice>
      )}
    </div>
  );
}

function cut(text: string): string {
  if (text.length <= MAX_EXPLANATION_LENGTH) return text;
  return `${text.slice(0, MAX_EXPLANATION_LENGTH)}…\nThis is cut short. The command rookery resolve prints it all.`;
}

function CountList({ bundles, direct, edges, duplicates, deprecated, unmet }: Counts): VNode {
  return (
    <ul class="graph-counts">
      <Count phrase={counted(bundles, "bundle")} />
      <Count phrase={counted(direct, "direct dependency", "direct dependencies")} />
      <Count phrase={counted(edges, "edge")} />
      {duplicates > 0 && <Count phrase={`${counted(duplicates, "name")} in several versions`} />}
      {deprecated > 0 && <Count phrase={counted(deprecated, "deprecated version")} />}
      {unmet > 0 && <Count phrase={counted(unmet, "unmet peer")} />}
    </ul>
  );
}

function Count({ phrase }: { phrase: string }): VNode {
  const [count, ...words] = phrase.split(" ");
  return (
    <li>
      <b>{count}</b> {words.join(" ")}
    </li>
  );
}

/** Shows which part of a large graph the picture is, with links to the other parts. */
function PartNavigation({ picture }: { picture: Picture }): VNode | null {
  const { nodes, counts, trail, slice } = picture;
  const top = trail.at(-1);
  if (!top || (trail.length === 1 && nodes.length > counts.bundles)) return null;
  return (
    <nav class="graph-whereabouts" aria-label="Parts of the graph">
      <span>
        {trail.slice(0, -1).map(({ label, handle }) => (
          <>
            <InquiryLink to={{ part: { handle, skip: 0 } }}>{label}</InquiryLink>
            {" › "}
          </>
        ))}
        <b>{top.label}</b>
      </span>
      <span class="muted">
        {Math.min(trail.length === 1 ? nodes.length - 1 : nodes.length, counts.bundles)} of{" "}
        {counted(counts.bundles, "bundle")} shown
        {slice.end - slice.start < slice.total &&
          `: direct dependencies ${slice.start + 1} to ${slice.end} of ${slice.total}`}
      </span>
      {slice.start > 0 && <InquiryLink to={{ part: { handle: top.handle, skip: 0 } }}>First</InquiryLink>}
      {slice.end < slice.total && (
        <InquiryLink to={{ part: { handle: top.handle, skip: slice.end } }}>Next</InquiryLink>
      )}
    </nav>
  );
}

function TextAlternative({ nodes }: Picture): VNode {
  return (
    <details class="graph-table">
      <summary>The picture as a table</summary>
      <Table label="Bundles in the picture" columns={["Bundle", "Version", "Depends on"]}>
        {nodes.map((node) => (
          <Row cells={[node.label, node.detail, dependenciesOf(node)]} />
        ))}
      </Table>
    </details>
  );
}

function dependenciesOf({ lines, undrawn }: PictureNode): string {
  const notes = { private: "", public: " (public)", unmet: " (unmet peer)" };
  const names = lines.map(({ target, kind }) => target + notes[kind]);
  return [...names, ...(undrawn > 0 ? [`${undrawn} not drawn`] : [])].join(", ") || "nothing";
}
