import type { VNode } from "preact";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import type { AffectedBundle, AffectedReport, UpstreamGap } from "../../../incidents/affected.js";
import type { DownloadHistory } from "../../../incidents/downloaders.js";
import { Badge, Notice, Time, type Tone } from "../../components.js";
import { useLinks } from "../../context.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { shortText } from "../../size-limits.js";
import { answerOf } from "../answer.js";
import { NameField } from "../fields.js";
import { framed } from "../frame.js";
import { Names, PagedRows, QueryForm } from "../lists.js";

const MAX_STEPS = 12;
const MAX_STEP_LENGTH = 300;

/** The most urgent first. */
const REACHES: Record<AffectedBundle["reach"], readonly [text: string, tone: Tone]> = {
  today: ["resolves to it today", "danger"],
  blocked: ["would, but for the block", "warning"],
  possible: ["a lock may hold it", "neutral"],
};

export async function showAffected({ query, services }: PageRequest): Promise<View> {
  const spec = parameterOf(query, "spec");
  const { answer, status } = await answerOf(async () => spec && <Report {...await services.affected.by(spec)} />);
  const view = framed(
    {
      current: "Who is affected",
      lead: "The bundles published here that can reach some versions, and who downloaded those.",
    },
    <>
      <QueryForm path="affected" button="Show who is affected">
        <NameField label="Bundle or spec" name="spec" placeholder="Such as colors@>1.4.0" required />
      </QueryForm>
      {answer}
    </>,
  );
  return { ...view, status };
}

export function AffectedLink({ spec }: { spec: string }): VNode {
  return (
    <a class="button" href={useLinks().admin("affected", { spec })} aria-label={`Who is affected by ${spec}`}>
      Who is affected
    </a>
  );
}

function Report({ spec, bundles, outages, ...history }: AffectedReport): VNode {
  const links = useLinks();
  return (
    <>
      <p>
        <a href={links.admin("blocks", { spec })}>Block {spec}</a>, or{" "}
        <a href={links.admin("advisories", { spec })}>add an advisory</a> for it.
      </p>
      {outages.map((outage) => (
        <Outage {...outage} />
      ))}
      <h2>Bundles ({bundles.length.toLocaleString("en")})</h2>
      <PagedRows
        label="Bundles"
        items={Object.keys(REACHES).flatMap((wanted) => bundles.filter(({ reach }) => reach === wanted))}
        columns={{
          Bundle: ({ name, version }) => <a href={links.bundle(name, version)}>{`${name}@${version}`}</a>,
          Reach: ({ reach, estimated }) => (
            <>
              <Badge tone={REACHES[reach][1]}>{REACHES[reach][0]}</Badge>
              {estimated && <small>estimated from its ranges</small>}
            </>
          ),
          Through: ({ path }) => <Steps ids={path.slice(1)} />,
        }}
        empty={`No bundle published here ${outages.length === 0 ? "can" : "is known to"} reach ${spec}.`}
      />
      <h2>Downloads</h2>
      <Downloads {...history} />
    </>
  );
}

/** The last step may have a range for its version, so each leads to its bundle's own page. */
function Steps({ ids }: { ids: readonly string[] }): VNode {
  const links = useLinks();
  if (ids.length === 0) return <span class="muted">itself</span>;
  const steps = ids.map((id) => <a href={links.bundle(splitAtVersion(id)[0])}>{shortText(id, MAX_STEP_LENGTH)}</a>);
  if (steps.length > MAX_STEPS) steps.splice(MAX_STEPS / 2, steps.length - MAX_STEPS, <span>…</span>);
  return <>{steps.map((step, index) => [index > 0 && " › ", step])}</>;
}

function Outage({ upstream, unknown, stale }: UpstreamGap): VNode {
  return (
    <Notice tone="warning">
      {unknown.length > 0 && (
        <p>
          The upstream {upstream} did not answer for <Names of={unknown} />. Bundles that reach it that way are missing.
        </p>
      )}
      {stale.length > 0 && (
        <p>
          The cache of {upstream} was used for <Names of={stale} />, and may lack new versions.
        </p>
      )}
    </Notice>
  );
}

function Downloads({ recordedSince, downloads }: DownloadHistory): VNode {
  return (
    <>
      {recordedSince === null ? (
        <Notice>
          Downloads are not being recorded. Start every process with <code>--record-downloads</code>.
        </Notice>
      ) : (
        <p class="muted">
          They are recorded since <Time at={recordedSince} exact />.
        </p>
      )}
      {(recordedSince !== null || downloads.length > 0) && (
        <PagedRows
          label="Downloads"
          parameter="downloads"
          items={downloads}
          columns={{
            Version: ({ name, version }) => `${name}@${version}`,
            By: ({ user, address = "", token }) => (
              <>
                {user ?? `anonymous at ${address}`} {token && <small>{`${token.label} (${token.key})`}</small>}
              </>
            ),
            First: ({ first }) => <Time at={first} exact />,
            Last: ({ last }) => <Time at={last} exact />,
            Count: ({ count }) => count,
          }}
          empty="Nobody has downloaded it since then."
        />
      )}
    </>
  );
}
