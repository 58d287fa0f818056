import type { VNode } from "preact";
import { useLinks } from "../../context.js";
import { InquiryLink, useInquiryHref } from "../inquiry-link.js";
import { BOX_HEIGHT, FOLD_WIDTH, type Picture, type PictureEdge, type PictureNode, WHY_WIDTH } from "./picture.js";

export function Diagram({ picture }: { picture: Picture }): VNode {
  const { width, height, nodes, trail } = picture;
  return (
    <div class="graph-view" role="region" aria-label="Dependency graph" tabindex={0}>
      <svg
        class="graph"
        width={width}
        height={height}
        viewBox={`0 0 ${width} ${height}`}
        marker-end="url(#graph-arrow)"
      >
        <marker
          id="graph-arrow"
          markerUnits="userSpaceOnUse"
          markerWidth="6"
          markerHeight="6"
          refX="1"
          refY="3"
          orient="auto"
        >
          <polygon points="0,0 6,3 0,6" />
        </marker>
        {nodes.map((node, at) => (
          <Node node={node} isTop={at === 0} isRoot={at === 0 && trail.length === 1} />
        ))}
      </svg>
    </div>
  );
}

/** A node's group holds its outgoing lines, so that the stylesheet can highlight them on hover. */
function Node({ node, isTop, isRoot }: { node: PictureNode; isTop: boolean; isRoot: boolean }): VNode {
  const { name, version, label, detail, marks, folded, x, y, width } = node;
  const links = useLinks();
  const why = useInquiryHref()({ why: `${name}@${version}` });
  const controlsAt = x + width - (folded ? FOLD_WIDTH : 0);
  const box = (
    <>
      {label !== name && <title>{name}</title>}
      <rect width={width} height={BOX_HEIGHT} />
      <text x={8} y={16}>
        {`${label} `}
        <tspan x={8} y={31}>
          {detail}
        </tspan>
      </text>
    </>
  );
  const place = { transform: `translate(${x} ${y})` };
  return (
    <g class={["node", isTop && "top", node.isSought && "sought", ...marks].filter(Boolean).join(" ")}>
      {node.lines.map((line) => (
        <path class={classOf(line)} d={line.path} />
      ))}
      {node.isPublished ? (
        <a href={links.bundle(name, version)} {...place}>
          {box}
        </a>
      ) : (
        <g {...place}>{box}</g>
      )}
      {!isRoot && node.isPublished && (
        <a href={why} class="why" aria-label={`Why ${label}?`}>
          <text x={controlsAt - WHY_WIDTH + 4} y={y + 31}>
            why?
          </text>
        </a>
      )}
      {folded && (
        <foreignObject x={controlsAt} y={y} width={FOLD_WIDTH} height={BOX_HEIGHT}>
          <InquiryLink to={{ part: folded.part }} label={`+${folded.count} more of ${label}`}>
            +{folded.count}
          </InquiryLink>
        </foreignObject>
      )}
    </g>
  );
}

function classOf({ kind, isFaint }: Pick<PictureEdge, "kind" | "isFaint">): string | undefined {
  return [kind !== "private" && kind, isFaint && "faint"].filter(Boolean).join(" ") || undefined;
}

/** Lists only the symbols that the picture uses. */
export function Legend({ nodes }: Picture): VNode {
  const lines = nodes.flatMap((node) => node.lines);
  const hasLine = (kind: PictureEdge["kind"]): boolean => lines.some((line) => line.kind === kind);
  const marks = new Set(nodes.flatMap((node) => node.marks));
  return (
    <ul class="graph-legend" aria-label="Legend">
      {hasLine("private") && <li>{lineSample("private")}Dependency</li>}
      {hasLine("public") && <li>{lineSample("public")}Peer or public dependency</li>}
      {hasLine("unmet") && <li>{lineSample("unmet")}Unmet peer</li>}
      {lines.some(({ isFaint }) => isFaint) && (
        <li>{lineSample("private", true)}Also needs (point at a bundle to follow)</li>
      )}
      {marks.has("duplicate") && <li>{boxSample("duplicate")}In several versions</li>}
      {marks.has("deprecated") && <li>{boxSample("deprecated")}Deprecated</li>}
      {nodes.some(({ isSought }) => isSought) && <li>{boxSample("sought")}The bundle in question</li>}
      {nodes.some(({ folded }) => folded) && (
        <li>
          <b>+N</b>Opens N more dependencies
        </li>
      )}
    </ul>
  );
}

function lineSample(kind: PictureEdge["kind"], isFaint = false): VNode {
  return sample(<path class={classOf({ kind, isFaint })} d="M1 8H29" />);
}

function boxSample(mark: string): VNode {
  return sample(
    <g class={mark}>
      <rect x={2} y={1} width={26} height={14} />
    </g>,
  );
}

function sample(shape: VNode): VNode {
  return (
    <svg class="graph" width={30} height={16} aria-hidden="true">
      {shape}
    </svg>
  );
}
