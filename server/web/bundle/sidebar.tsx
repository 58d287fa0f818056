// The cards in the side column of a bundle's page.
import type { VNode } from "preact";
import { keywordsOf } from "../../catalog/search/indexing.js";
import type { DailyDownloads } from "../../downloads.js";
import { ByteSize, Card, counted, Time } from "../components.js";
import { useLinks, usePageRequest } from "../context.js";
import { firstFitting, shortText } from "../size-limits.js";
import type { FoundVersion } from "./find.js";
import { Fact, LinkFact } from "./frame.js";
import { commitOf, homepageOf, licenceOf, repositoryOf } from "./manifest-fields.js";

const KEYWORD_BYTES = 5000;
const MAX_OWNERS_LENGTH = 600;
const CHART_HEIGHT = 64;
const DAY_WIDTH = 9;
const BAR_WIDTH = 7;
/** A day with no downloads is a thin dash. Any other day's bar is visibly higher. */
const DASH_HEIGHT = 1;
const MIN_BAR_HEIGHT = 4;

export function About({ bundle, record, manifest }: FoundVersion): VNode {
  const { packedBytes, unpackedBytes, files, publishedAt } = record;
  const owners = bundle.owners.map(({ name }) => name);
  const keywords = keywordsOf(manifest);
  // The sizes are 0 if an upstream does not report them.
  return (
    <Card title="About">
      <dl class="facts">
        <Fact term="Published">
          <Time at={publishedAt} />
        </Fact>
        <Fact term="Packed size">{packedBytes > 0 && <ByteSize bytes={packedBytes} />}</Fact>
        <Fact term="Unpacked size">{unpackedBytes > 0 && <ByteSize bytes={unpackedBytes} />}</Fact>
        <Fact term="Files">{files > 0 && files.toLocaleString("en")}</Fact>
        <Fact term="Licence">{licenceOf(manifest)}</Fact>
        <LinkFact term="Repository" link={repositoryOf(manifest)} />
        <LinkFact term="Commit" link={commitOf(manifest)} />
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

export function DownloadChart({ days }: { days: readonly DailyDownloads[] }): VNode {
  const total = days.reduce((sum, { count }) => sum + count, 0);
  const peak = Math.max(...days.map(({ count }) => count));
  const period = `in the last ${days.length} days`;
  return (
    <Card title="Downloads from this server">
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
