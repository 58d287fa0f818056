// The cards in the side column of a bundle's page.
import type { VNode } from "preact";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { RookeryField } from "../../../bundle/rookery-field.js";
import { keywordsOf } from "../../catalog/search/indexing.js";
import { ByteSize, Card, CodeBlock, Time } from "../components/index.js";
import { useLinks, useVisit } from "../context.js";
import { firstFitting, shortText } from "../fitting.js";
import { homepageOf, licenceOf, type ProjectLink, repositoryOf } from "./about.js";
import type { FoundVersion } from "./find.js";
import { BundleLink, Fact } from "./parts.js";

const KEYWORD_BYTES = 5000;
const QUALIFIER_BYTES = 5000;
const LONGEST_OWNERS = 600;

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

/** An old name may have characters that a shell would act on, or look like a flag. */
function asArgument(spec: string): string {
  const word = /^[\w@./-]+$/.test(spec) ? spec : `'${spec.replaceAll("'", "'\\''")}'`;
  return spec.startsWith("-") ? `-- ${word}` : word;
}

export function About({ bundle, record, manifest }: FoundVersion): VNode {
  const { packedBytes, unpackedBytes, files, publishedAt, publishedBy } = record;
  const owners = bundle.owners.map(({ name }) => name);
  const keywords = keywordsOf(manifest);
  // An upstream may not tell the sizes, and they are 0 then.
  return (
    <Card title="About">
      <dl class="facts">
        <Fact term="Published">
          <Time at={publishedAt} />
        </Fact>
        <Fact term="Publisher">{publishedBy}</Fact>
        <Fact term="Packed size">{packedBytes > 0 && <ByteSize bytes={packedBytes} />}</Fact>
        <Fact term="Unpacked size">{unpackedBytes > 0 && <ByteSize bytes={unpackedBytes} />}</Fact>
        <Fact term="Files">{files > 0 && files.toLocaleString("en")}</Fact>
        <Fact term="Licence">{licenceOf(manifest)}</Fact>
        <AddressFact term="Repository" address={repositoryOf(manifest)} />
        <AddressFact term="Homepage" address={homepageOf(manifest)} />
        <Fact term="Owners" wide>
          {shortText(owners.join(", "), LONGEST_OWNERS)}
        </Fact>
        <Fact term="Keywords" wide>
          {keywords.length > 0 && <Keywords keywords={keywords} />}
        </Fact>
      </dl>
    </Card>
  );
}

function AddressFact({ term, address }: { term: string; address: ProjectLink | undefined }): VNode | null {
  if (!address) return null;
  const { href, text } = address;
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
  const { keyid, sig } = useVisit().services.keys.sign(bundle.name, version, integrity);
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
