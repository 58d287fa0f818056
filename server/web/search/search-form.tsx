import type { VNode } from "preact";
import { useLinks } from "../context.js";

export const MAX_SEARCH_LENGTH = 256;

export function SearchForm({ text, large = false }: { text?: string; large?: boolean }): VNode {
  return (
    <form class={large ? "search search-large" : "search"} role="search" action={useLinks().search()}>
      <input
        type="search"
        name="q"
        value={text}
        maxlength={MAX_SEARCH_LENGTH}
        placeholder="Search bundles"
        aria-label="Search bundles"
        autocapitalize="none"
        spellcheck={false}
      />
      <button class={large ? "button button-primary" : "button"}>Search</button>
    </form>
  );
}
