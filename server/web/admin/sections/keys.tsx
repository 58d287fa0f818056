import { Badge, Time } from "../../components.js";
import type { PageRequest, View } from "../../page.js";
import { adminQuestion, ChangeButton } from "../changes.js";
import { framed } from "../frame.js";
import { PagedRows } from "../lists.js";

export function showKeys({ services }: PageRequest): View {
  return framed(
    { current: "Signing keys", lead: "The keys that sign the versions published here." },
    <PagedRows
      label="Signing keys"
      items={services.keys.list()}
      columns={{
        Key: ({ keyid, key }) => (
          <>
            {keyid} <small>{key}</small>
          </>
        ),
        State: ({ expires }) =>
          expires === null ? (
            <Badge tone="success">in use</Badge>
          ) : (
            <>
              retired <Time at={expires} exact />
            </>
          ),
      }}
      actions={({ keyid, expires }) => expires === null && <ChangeButton change={rotateKey} about={{ keyid }} />}
      empty="There are no keys."
    />,
  );
}

export const rotateKey = adminQuestion({
  route: "key-rotate",
  button: "Rotate key",
  back: "keys",
  find: ({ query, services }) =>
    services.keys.list().find(({ keyid, expires }) => expires === null && keyid === query.get("keyid")),
  gone: "That key is retired already.",
  ask: () => ({
    title: "Rotate the signing key?",
    lead: "Its private half is destroyed, and a new key signs from now on. What it has signed stays valid.",
  }),
  run: async (_, { services }, actor) => `The server now signs with ${await services.keys.rotate(actor)}.`,
});
