import type { VNode } from "preact";
import type { BundleRecord } from "../../../catalog/catalog.js";
import { versionsOf } from "../../bundle/find.js";
import { Button, Field } from "../../components/index.js";
import { useLinks } from "../../context.js";
import { paginate } from "../../fitting.js";

const LIST_LIMITS = { items: 200, bytes: 4000, bytesOf: (version: string): number => version.length + 20 };

/** Where there are too many versions to list, they are typed, and the newest are suggested. */
export function VersionForm({ bundle, from, to }: { bundle: BundleRecord; from: string; to: string }): VNode {
  const versions = versionsOf(bundle).map(({ version }) => version);
  const [listed = []] = paginate(versions, LIST_LIMITS);
  const listsAll = listed.length === versions.length;
  const options = (chosen?: string): VNode[] =>
    listed.map((version) => <option selected={version === chosen}>{version}</option>);
  const choice = (label: string, name: string, chosen: string): VNode =>
    listsAll ? (
      <div class="field">
        <label for={name}>{label}</label>
        <select id={name} name={name}>
          {options(chosen)}
        </select>
      </div>
    ) : (
      <Field label={label} name={name} value={chosen} list="newest-versions" size={10} />
    );
  return (
    <form class="compare" action={useLinks().diff(bundle.name)}>
      {choice("From", "from", from)}
      {choice("To", "to", to)}
      {!listsAll && <datalist id="newest-versions">{options()}</datalist>}
      <Button kind="primary">Compare</Button>
    </form>
  );
}
