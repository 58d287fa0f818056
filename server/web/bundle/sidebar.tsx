// The cards in the side column of a bundle's page.
import type { VNode } from "preact";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { RookeryField } from "../../../bundle/rookery-field.js";
import { keywordsOf } from "../../catalog/search/indexing.js";
import type { DailyDownloads } from "../../downloads.js";
import { ByteSize, Card, CodeBlock, counted, type Parent, Time } from "../components.js";
import { useLinks, usePageRequest } from "../context.js";
import { firstFitting, shortText } from "../size-limits.js";
import type { FoundVersion } from "./find.js";
import { BundleLink } from "./frame.js";
import { homepageOf, licenceOf, type ProjectLink, repositoryOf } from "./manifest-fields.js";

const KEYWORD_BYTES = 5000;
const QUALIFIER_BYTES = 5000;
const MAX_OWNERS_LENGTH = 600;
const CHART_HEIGHT = 64;
const DAY_WIDTH = 9;
const BAR_WIDTH = 7;
/** A day with no downloads is a thin dash. Any other day's bar is visibly higher. */
const DASH_HEIGHT = 1;
const MIN_BAR_HEIGHT = 4;

export function Install({ bundle: { name, tags }, record: { version } }: FoundVersion): VNode {
  const spec = asArgument(version === tags.get("latest") ? name : `${name}@${version}`);
  return (
    <Card title="Install">
      <CodeBlock>{`npm install ${spec}`}</CodeBlock>
      <CodeBlock>{`rookery add ${spec}`}</CodeBlock>
      <small>
        First <a href={useLinks().home()}>point them at this server</a>.
      </small>
    </Card>
  );
}

/** Quotes a spec for a shell. An old package name may hold shell characters, or start with a dash like a flag. */
function asArgument(spec: string): string {
  const word = /^[\w@./-]+$/.test(spec) ? spec : `'${spec.replaceAll("'", "'\\''")}'`;
  return spec.startsWith("-") ? `-- ${word}` : word;
}

export function About({ bundle, record, manifest }: FoundVersion): VNode {
  const { packedBytes, unpackedBytes, files, publishedAt, publishedBy } = record;
  const owners = bundle.owners.map(({ name }) => name);
  const keywords = keywordsOf(manifest);
  // The sizes are 0 if an upstream does not report them.
  return (
    <Card title="About">
      <dl class="facts">
        <Fact term="Published">
          <Time at={publishedAt} />
        </Fact>
        <Fact term="Publisher">{publishedBy}</Fact>
        <Fact term="CI job" wide>
          {record.trustedPublisher?.subject}
        </Fact>
        <Fact term="Provenance" wide>
          {record.attestations && "Attached; this server has not checked its signature"}
        </Fact>
        <Fact term="Packed size">{packedBytes > 0 && <ByteSize bytes={packedBytes} />}</Fact>
        <Fact term="Unpacked size">{unpackedBytes > 0 && <ByteSize bytes={unpackedBytes} />}</Fact>
        <Fact term="Files">{files > 0 && files.toLocaleString("en")}</Fact>
        <Fact term="Licence">{licenceOf(manifest)}</Fact>
        <LinkFact term="Repository" link={repositoryOf(manifest)} />
        <LinkFact term="Homepage" link={homepageOf(manifest)} />
        <Fact term="Owners" wide>
          {shortText(owners.join(", "), MAX_OWNERS_LENGTH)}
        </Fact>
        <Fact term="Keywords" wide>
          {keywords.length > 0 && <Keywords keywords={keywords} />}
        </Fact>
      </dl>
    </Card>
  );
}

function LinkFact({ term, link }: { term: string; link: ProjectLink | undefined }): VNode | null {
  if (!link) return null;
  const { href, text } = link;
  return (
    <Fact term={term} wide>
      {href === undefined ? (
        <bdi>{text}</bdi>
      ) : (
        <a href={href} rel="nofollow ugc noopener" dir="auto">
          {text}
        </a>
      )}
    </Fact>
  );
}

function Keywords({ keywords }: { keywords: readonly string[] }): VNode {
  const links = useLinks();
  const linkTo = (keyword: string): string => links.search(`keywords:${keyword}`);
  const shown = firstFitting(keywords, KEYWORD_BYTES, (keyword) => [keyword, linkTo(keyword)]);
  return (
    <ul class="keywords">
      {shown.map((keyword) => (
        <li>
          <a href={linkTo(keyword)} dir="auto">
            {keyword}
          </a>
        </li>
      ))}
    </ul>
  );
}

interface RelatedProps {
  readonly name: string;
  readonly qualifiers: readonly string[];
  readonly rookery: RookeryField | undefined;
}

export function Related({ name, qualifiers, rookery }: RelatedProps): VNode | null {
  const links = useLinks();
  const { sources, documentation } = rookery ?? {};
  if (!sources && !documentation && qualifiers.length === 0) return null;
  const shown = firstFitting(qualifiers, QUALIFIER_BYTES, (other) => [other, links.bundle(other)]);
  const search = links.search(BundleIdentifier.of(name).name);
  return (
    <Card title="Related bundles">
      <dl class="facts">
        <Fact term="Sources" wide>
          {sources && <BundleLink name={sources} />}
        </Fact>
        <Fact term="Documentation" wide>
          {documentation && <BundleLink name={documentation} />}
        </Fact>
        <Fact term="Other qualifiers" wide>
          {shown.length > 0 && (
            <>
              <ul>
                {shown.map((other) => (
                  <li>
                    <BundleLink name={other} />
                  </li>
                ))}
              </ul>
              {shown.length < qualifiers.length && <a href={search}>Search for more</a>}
            </>
          )}
        </Fact>
      </dl>
    </Card>
  );
}

export function Integrity({ bundle, record: { version, integrity } }: FoundVersion): VNode {
  const { keyid, sig } = usePageRequest().services.keys.sign(bundle.name, version, integrity);
  return (
    <Card title="Integrity">
      <dl class="facts integrity">
        {Object.entries({ Hash: integrity, Signature: sig, "Signing key": keyid }).map(([term, value]) => (
          <Fact term={term} wide>
            <code>{value}</code>
          </Fact>
        ))}
      </dl>
    </Card>
  );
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

export function DownloadChart({ days }: { days: readonly DailyDownloads[] }): VNode {
  const total = days.reduce((sum, { count }) => sum + count, 0);
  const peak = Math.max(...days.map(({ count }) => count));
  const period = `in the last ${days.length} days`;
  return (
    <Card title="Downloads">
      <p class="download-total">
        <strong>{total.toLocaleString("en")}</strong> {period}
      </p>
      <svg
        class="download-chart"
        viewBox={`0 0 ${(days.length - 1) * DAY_WIDTH + BAR_WIDTH} ${CHART_HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${counted(total, "download")} ${period}, at most ${peak.toLocaleString("en")} a day`}
      >
        {days.map(({ day, count }, index) => {
          const height =
            count === 0 ? DASH_HEIGHT : Math.max(Math.round((count / peak) * CHART_HEIGHT), MIN_BAR_HEIGHT);
          return (
            <rect x={index * DAY_WIDTH} y={CHART_HEIGHT - height} width={BAR_WIDTH} height={height}>
              <title>{`${day}: ${counted(count, "download")}`}</title>
            </rect>
          );
        })}
      </svg>
      <div class="download-axis">
        <Time at={days[0]?.day ?? ""} />
        <span>Today</span>
      </div>
      {total > 0 && <ByDay days={days.filter(({ count }) => count > 0).reverse()} />}
    </Card>
  );
}

/** The chart as text, for visitors who cannot see it or point at a bar. */
function ByDay({ days }: { days: readonly DailyDownloads[] }): VNode {
  return (
    <details class="download-days">
      <summary>By day, in UTC</summary>
      <ul>
        {days.map(({ day, count }) => (
          <li>
            <Time at={day} /> {count.toLocaleString("en")}
          </li>
        ))}
      </ul>
    </details>
  );
}
