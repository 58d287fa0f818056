import type { VNode } from "preact";
import type { ListMarks } from "../../catalog/search/view.js";
import { Badge, type Tone } from "../components.js";

const MARKS: readonly { mark: keyof ListMarks; label: string; tone: Tone }[] = [
  { mark: "deprecated", label: "deprecated", tone: "danger" },
  { mark: "restricted", label: "restricted", tone: "warning" },
  { mark: "cached", label: "cached from upstream", tone: "neutral" },
];
const BADGE_BYTES = 64;

/** The badges after a bundle's name, in any list. */
export function BundleMarks({ of }: { of: ListMarks }): VNode {
  return (
    <>
      {MARKS.filter(({ mark }) => of[mark]).map(({ label, tone }) => (
        <>
          {" "}
          <Badge tone={tone}>{label}</Badge>
        </>
      ))}
    </>
  );
}

/** The most that they add to a page. */
export function bytesOfMarks(marks: ListMarks): number {
  return MARKS.filter(({ mark }) => marks[mark]).length * BADGE_BYTES;
}
