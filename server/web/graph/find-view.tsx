import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import { Badge, counted, Empty, Row, Table } from "../components.js";
import { useLinks } from "../context.js";
import { Button } from "../forms/controls.js";
import { NumberedPager } from "../pager.js";
import type { ChainStep } from "./chains.js";
import type { Matches, MatchRow } from "./find.js";
import { MAX_INQUIRY_LENGTH } from "./inquiry.js";
import { GraphFragment, InquiryLink, useInquiryHref } from "./inquiry-link.js";
import { WHOLE_GRAPH } from "./picture/picture.js";
import { Warnings } from "./warnings.js";

export function FindForm({ text, isWholeGraph = false }: { text?: string; isWholeGraph?: boolean }): VNode {
  return (
    <form class="graph-find" role="search" aria-label="This graph" action={useContext(GraphFragment) || undefined}>
      <label for="find">Find a bundle</label>
      <span class="search">
        <input
          id="find"
          type="search"
          name="find"
          value={text}
          maxlength={MAX_INQUIRY_LENGTH}
          placeholder="Part of a name, or name@range"
          autocapitalize="none"
          spellcheck={false}
        />
        <Button>Find</Button>
      </span>
      {text !== "" && <InquiryLink to={{ find: "" }}>List all bundles</InquiryLink>}
      {!isWholeGraph && <InquiryLink to={{ part: WHOLE_GRAPH }}>Show the whole graph</InquiryLink>}
    </form>
  );
}

export function MatchList({ text, total, page, pages, rows, notes }: Matches): VNode {
  const hrefOf = useInquiryHref();
  return (
    <>
      <FindForm text={text} />
      <Warnings lines={notes} />
      {total === 0 ? (
        <Empty>No bundle in this graph matches “{text}”.</Empty>
      ) : (
        <div class="graph-list">
          <h2>
            {counted(total, "bundle")} {text === "" ? "in this graph" : `found for “${text}”`}
          </h2>
          <Table label="Bundles in this graph" columns={["Bundle", "Why", "Shortest chain"]}>
            {rows.map((row) => (
              <Match {...row} />
            ))}
          </Table>
          <NumberedPager page={page} pages={pages} linkTo={(to) => hrefOf({ find: text, page: to })} />
        </div>
      )}
    </>
  );
}

function Match({ name, version, isDeprecated, aliases, copies, chain }: MatchRow): VNode {
  const bundle = (
    <>
      <a href={useLinks().bundle(name, version)}>{`${name} ${version}`}</a>
      {aliases.length > 0 && <small> as {aliases.join(", ")}</small>}
      {copies > 1 && <small> {copies} copies</small>} {isDeprecated && <Badge tone="danger">deprecated</Badge>}
    </>
  );
  const why = (
    <InquiryLink to={{ why: `${name}@${version}` }} label={`Why ${name} ${version}?`}>
      Why?
    </InquiryLink>
  );
  return <Row cells={[bundle, why, <Chain steps={chain} />]} />;
}

export function Chain({ steps }: { steps: readonly ChainStep[] }): VNode {
  return (
    <>
      {steps.map(({ label, note }, index) => (
        <>
          {index > 0 && " → "}
          {label}
          {note && <span class="muted"> ({note})</span>}
        </>
      ))}
    </>
  );
}
