import type { VNode } from "preact";
import { releaseName } from "../../../publish/release-name.js";
import type { CacheSummary } from "../../../upstream/caches.js";
import { describeUpstreams, type UpstreamDescription } from "../../../upstream/description.js";
import { Badge, Card, counted, Empty } from "../../components.js";
import { Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { answerOf } from "../answer.js";
import { adminQuestion, ChangeButton, IfOffered } from "../changes.js";
import { NameField, optionsOf } from "../fields.js";
import { requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { Names, PagedRows, QueryForm } from "../lists.js";

export async function showUpstreams({ query, services }: PageRequest): Promise<View> {
  const name = parameterOf(query, "for");
  const { answer, status } = await answerOf(() => {
    const upstreams = describeUpstreams(services.upstreams, name);
    if (upstreams.length === 0)
      return <Empty>{name ? "No upstream matches that name." : "This server has none."}</Empty>;
    return upstreams.map((upstream) => <UpstreamCard {...upstream} />);
  });
  const view = framed(
    { current: "Upstreams", lead: "The registries that this server caches, in order. They are set in its settings." },
    <>
      <QueryForm path="upstreams" button="Filter">
        <NameField label="The one for a bundle" name="for" placeholder="Such as @acme/lint" />
      </QueryForm>
      {answer}
      <h2>Caches</h2>
      <PagedRows
        label="Caches"
        items={await services.caches.list()}
        columns={{
          Registry: ({ registry }) => registry,
          State: ({ state }) => <Badge>{state}</Badge>,
          Holds: contentsOf,
        }}
        actions={({ registry, state }) =>
          state !== "configured" &&
          [moveCache, dropCache].map((change) => <ChangeButton change={change} about={{ registry }} of={registry} />)
        }
        empty="Nothing is cached."
      />
      <IfOffered change={giveNameBack}>
        <h2>Release a name</h2>
        <p class="muted">A name that was published here goes back to its upstream, once no version of it is left.</p>
        <QueryForm path={giveNameBack.route} button={giveNameBack.button}>
          <NameField label="Name" name="name" required />
        </QueryForm>
      </IfOffered>
    </>,
  );
  return { ...view, status };
}

function UpstreamCard(upstream: UpstreamDescription): VNode {
  const { name, url, state, patterns, readers, minimumAge, ttl, block, proxy } = upstream;
  const switches = {
    "Has a token": upstream.token,
    "Has its own CA": upstream.ca,
    "Keeps withdrawn versions": upstream.keepWithdrawn,
    "Answers audits": upstream.audit,
  };
  const terms = {
    Address: state === "absent" ? `${url} (not in the settings, so only its cache is served)` : url,
    Names: <Names of={patterns} none="all that no other upstream has" />,
    Readers: <Names of={readers} none="not set" />,
    "Minimum age": minimumAge ?? "none",
    "Fresh for": ttl,
    Blocks: <Names of={block} />,
    Proxy: proxy ?? "none",
    Also: <Names of={Object.entries(switches).flatMap(([text, isOn]) => (isOn ? text : []))} none="nothing" />,
  };
  return (
    <Card title={name}>
      <dl class="terms">{Object.entries(terms).map(([term, value]) => [<dt>{term}</dt>, <dd>{value}</dd>])}</dl>
    </Card>
  );
}

function contentsOf({ names, tarballs }: CacheSummary): string {
  return `${counted(names, "name")} and ${counted(tarballs, "tarball")}`;
}

async function findCache({ query, services }: PageRequest): Promise<CacheSummary | undefined> {
  return (await services.caches.list()).find(({ registry }) => registry === query.get("registry"));
}

export const moveCache = adminQuestion({
  route: "cache-move",
  button: "Move",
  back: "upstreams",
  find: findCache,
  gone: "The cache is gone already.",
  ask: (cache, { services }) => ({
    title: "Move this cache?",
    lead: `The ${contentsOf(cache)} of ${cache.registry} are served as another upstream's. Do it only if both are the same registry.`,
    details: (
      <Select label="To" name="to">
        {optionsOf(describeUpstreams(services.upstreams).flatMap(({ url }) => (url === cache.registry ? [] : url)))}
      </Select>
    ),
  }),
  async run({ registry }, { form, services }, actor) {
    const to = await services.caches.move(actor, registry, requiredText(form, "to"));
    return `Moved the cache of ${registry} to ${to.registry}`;
  },
});

export const dropCache = adminQuestion({
  route: "cache-drop",
  button: "Drop",
  back: "upstreams",
  find: findCache,
  gone: "The cache is gone already.",
  ask: (cache) => ({
    title: "Drop this cache?",
    lead: `The ${contentsOf(cache)} of ${cache.registry} are forgotten, and can no longer be installed from here.`,
  }),
  async run({ registry }, { services }, actor) {
    await services.caches.drop(actor, registry);
    return `Dropped the cache of ${registry}`;
  },
});

export const giveNameBack = adminQuestion({
  route: "name-release",
  button: "Release name",
  back: "upstreams",
  async find({ query, services }) {
    const name = parameterOf(query, "name") ?? "";
    return (await services.catalog.rightsTo(name)) ? name : undefined;
  },
  gone: "That name is not taken on this server.",
  ask: (name) => ({
    title: `Release the name ${name}?`,
    lead: "Its owners lose it. Whoever installs it then gets the upstream's bundle of that name, whoever published that.",
  }),
  async run(name, { services }, actor) {
    const { upstream, reservedFor } = await releaseName(services, actor, name);
    if (upstream !== null) return `Released ${name}. The upstream ${upstream} now answers for it.`;
    if (reservedFor !== null) return `Released ${name}. Its scope is still reserved for ${reservedFor}.`;
    return `Released ${name}. It is free to take.`;
  },
});
