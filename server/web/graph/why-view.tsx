import type { VNode } from "preact";
import { counted, Row, Table } from "../components.js";
import { useLinks } from "../context.js";
import { NumberedPager } from "../pager.js";
import { Chain, FindForm } from "./find-view.js";
import { InquiryLink, useInquiryHref } from "./inquiry-link.js";
import { Diagram, Legend } from "./picture/diagram.js";
import { FIRST_CHAINS } from "./picture/picture.js";
import type { Presence } from "./why.js";

export function WhyView(presence: Presence): VNode {
  const { name, version, isRoot, copies, otherVersions, dependents, picture } = presence;
  return (
    <>
      <FindForm />
      <div class="graph-why">
        <h2>
          Why <a href={useLinks().bundle(name, version)}>{`${name} ${version}`}</a> is here
        </h2>
        {isRoot && <p>It is the root.</p>}
        {copies > 1 && <p>There are {copies} copies of it, which differ in the versions that they are given.</p>}
        {otherVersions.length > 0 && (
          <p>
            The graph also has{" "}
            {otherVersions.map((other, index) => (
              <>
                {index > 0 && ", "}
                <InquiryLink to={{ why: `${name}@${other}` }}>{`${name} ${other}`}</InquiryLink>
              </>
            ))}
            .
          </p>
        )}
        {dependents.total > 0 && <Dependents {...presence} />}
        {picture.nodes.length > 1 && (
          <>
            <Chains {...presence} />
            <figure class="graph-figure">
              <figcaption>
                <Legend {...picture} />
              </figcaption>
              <Diagram picture={picture} />
            </figure>
          </>
        )}
      </div>
    </>
  );
}

function Dependents({ name, version, dependents: { total, page, pages, rows } }: Presence): VNode {
  const hrefOf = useInquiryHref();
  return (
    <>
      <h3>Needed by {total > rows.length && <small>{total.toLocaleString("en")} in all</small>}</h3>
      <Table label="Needed by" columns={["Dependent", "Range", "Kind"]}>
        {rows.map(({ label, id, range, kind }) => (
          <Row cells={[id ? <InquiryLink to={{ why: id }}>{label}</InquiryLink> : label, <code>{range}</code>, kind]} />
        ))}
      </Table>
      <NumberedPager page={page} pages={pages} linkTo={(to) => hrefOf({ why: `${name}@${version}`, page: to })} />
    </>
  );
}

function Chains({ chains, moreChains }: Presence): VNode {
  const items = chains.map((steps) => (
    <li>
      <Chain steps={steps} />
    </li>
  ));
  return (
    <>
      <h3>Chains from the root, shortest first</h3>
      <ol class="graph-chains">{items.slice(0, FIRST_CHAINS)}</ol>
      {items.length > FIRST_CHAINS && (
        <details class="graph-table">
          <summary>{counted(items.length - FIRST_CHAINS, "more chain")}, not in the picture</summary>
          <ol class="graph-chains" start={FIRST_CHAINS + 1}>
            {items.slice(FIRST_CHAINS)}
          </ol>
        </details>
      )}
      {moreChains && <p class="muted">These are the {items.length} shortest. There may be more.</p>}
    </>
  );
}
