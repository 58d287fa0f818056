import type { VNode } from "preact";
import type { CatalogHit } from "../../catalog/search/search.js";
import { Badge, Time } from "../components/index.js";
import { useLinks } from "../context.js";
import { shortText } from "../fitting.js";

const LONGEST_DESCRIPTION = 200;
const LONGEST_KEYWORD = 24;
const MAX_KEYWORDS = 4;

export function HitList({ hits }: { hits: readonly CatalogHit[] }): VNode {
  return (
    <ul class="hits">
      {hits.map((hit) => (
        <Hit {...hit} />
      ))}
    </ul>
  );
}

function Hit({ name, version, description, keywords, publishedAt, publishedBy }: CatalogHit): VNode {
  const shown = [...new Set(keywords)].filter(({ length }) => length <= LONGEST_KEYWORD).slice(0, MAX_KEYWORDS);
  return (
    <li>
      <div class="hit-title">
        <a href={useLinks().bundle(name)}>{name}</a> <code>{version}</code>
      </div>
      {description && <p dir="auto">{shortText(description, LONGEST_DESCRIPTION)}</p>}
      <div class="hit-facts">
        <span>
          <Time at={publishedAt} />
          {publishedBy && ` by ${publishedBy}`}
        </span>
        {shown.map((keyword) => (
          <Badge>{keyword}</Badge>
        ))}
      </div>
    </li>
  );
}
