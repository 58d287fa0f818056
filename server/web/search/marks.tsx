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

/** A text that is as long as the markup of the badges can be, for `firstFitting`. */
export function paddingForMarks(marks: ListMarks): string {
  return " ".repeat(MARKS.filter(({ mark }) => marks[mark]).length * BADGE_BYTES);
}
