import { generateKeyPairSync, sign } from "node:crypto";

/** Another registry's signing key: its entry in the list of keys, and a way to make its signatures. */
export function signerOf(keyid: string) {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const [scheme, key] = ["ecdsa-sha2-nistp256", publicKey.export({ type: "spki", format: "der" }).toString("base64")];
  return {
    key: { keyid, keytype: scheme, scheme, key, expires: null },
    sign: (id: string, integrity: string) => ({
      keyid,
      sig: sign("sha256", Buffer.from(`${id}:${integrity}`), privateKey).toString("base64"),
    }),
  };
}
