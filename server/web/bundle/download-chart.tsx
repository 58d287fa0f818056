import type { VNode } from "preact";
import type { DailyDownloads } from "../../downloads.js";
import { Card, counted, Time } from "../components/index.js";

const [HEIGHT, DAY_WIDTH, BAR_WIDTH] = [64, 9, 7];
/** A day with no download is a dash on the axis, and one with any stands above that. */
const [DASH, LEAST_BAR] = [1, 4];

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
        viewBox={`0 0 ${(days.length - 1) * DAY_WIDTH + BAR_WIDTH} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`${counted(total, "download")} ${period}, at most ${peak.toLocaleString("en")} a day`}
      >
        {days.map(({ day, count }, index) => {
          const height = count === 0 ? DASH : Math.max(Math.round((count / peak) * HEIGHT), LEAST_BAR);
          return (
            <rect x={index * DAY_WIDTH} y={HEIGHT - height} width={BAR_WIDTH} height={height}>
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

/** The chart's figures, for those who cannot see it or point at a bar. */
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
