// The worker job that answers an inquiry about a resolution. Each answer is bounded, whatever the size of the graph.
import type { Outline } from "../../resolving/outline.js";
import { find, type Matches } from "./find.js";
import type { Inquiry } from "./inquiry.js";
import { draw } from "./picture/draw.js";
import type { Picture } from "./picture/picture.js";
import { explain, type Presence } from "./why.js";

export type GraphAnswer = { readonly picture: Picture } | { readonly matches: Matches } | { readonly why: Presence };

/** `outline` is the JSON that the resolver's thread wrote. */
export function answer({ outline: json, inquiry }: { outline: string; inquiry: Inquiry }): GraphAnswer {
  const outline = JSON.parse(json) as Outline;
  if ("part" in inquiry) return { picture: draw(outline, inquiry.part) };
  if ("find" in inquiry) return { matches: find(outline, inquiry.find, inquiry.page) };
  const why = explain(outline, inquiry.why, inquiry.page);
  return why ? { why } : { matches: find(outline, inquiry.why) };
}
