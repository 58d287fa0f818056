import type { ComponentChildren, VNode } from "preact";
import { isPackageName } from "../../../bundle/identifier.js";
import type { Parent } from "../components/index.js";
import { useLinks } from "../context.js";
import { shortText } from "../fitting.js";

const LONGEST_NON_NAME = 80;

/** A titled part of the main column. `aside` stands at the other end of the title's line. */
export function Section({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="bundle-section">
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** It links whether or not there is such a bundle, so that it does not give a restricted one away. */
export function BundleLink({ name }: { name: string }): VNode {
  const links = useLinks();
  return isPackageName(name) ? <a href={links.bundle(name)}>{name}</a> : <bdi>{shortText(name, LONGEST_NON_NAME)}</bdi>;
}

/** One entry of a `dl`. Without content it is left out. */
export function Fact({ term, wide = false, children }: Parent & { term: string; wide?: boolean }): VNode | null {
  if (!children) return null;
  return (
    <div class={wide ? "fact-wide" : undefined}>
      <dt>{term}</dt>
      <dd>{children}</dd>
    </div>
  );
}

/** Says how much of a list is left out, if any, and where to see it. */
export function Rest({ count, href }: { count: number; href: string }): VNode | null {
  if (count <= 0) return null;
  return (
    <p class="bundle-rest">
      <a href={href}>And {count.toLocaleString("en")} more</a>
    </p>
  );
}
