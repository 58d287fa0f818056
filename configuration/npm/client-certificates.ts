// Client certificates: `//host/path/:certfile` and `:keyfile` for some addresses, and `cert` and `key` for all others.
import { createRequire } from "node:module";
import type * as Tls from "node:tls";
import { messageOf } from "../../bundle/errors.js";
import type { ClientCertificate, NetworkSettings } from "../../http/settings.js";
import { readTextIfPresent } from "../file.js";
import { invalidSetting } from "../kinds.js";
import { prefixesOf } from "./registries.js";
import { givenSetting, type NpmSetting, type NpmSettings } from "./setting.js";

type OnWarning = ((message: string) => void) | undefined;

const CERTIFICATE_KEY = /^(?:cert|key)$|:(?:cert|key)file$/;

/** Each is read on its first use, since one `.npmrc` often serves many registries and machines. */
export function readClientCertificates(npm: NpmSettings, warn: OnWarning): NetworkSettings["certificateFor"] {
  if (![...npm.keys()].some((key) => CERTIFICATE_KEY.test(key))) return undefined;
  const known = new Map<NpmSetting, ClientCertificate | undefined>();

  function pairAt(certName: string, keyName: string): ClientCertificate | undefined {
    const [cert, key] = [givenSetting(npm, certName), givenSetting(npm, keyName)];
    const either = cert ?? key;
    if (either && !known.has(either)) {
      if (!cert || !key) warn?.(`${either.key} is ignored without ${cert ? keyName : certName} (${either.origin})`);
      known.set(either, cert && key && readPair(cert, key, warn));
    }
    return either && known.get(either);
  }

  return (url) => {
    for (const prefix of prefixesOf(url)) {
      const certificate = pairAt(`${prefix}:certfile`, `${prefix}:keyfile`);
      if (certificate) return certificate;
    }
    return pairAt("cert", "key");
  };
}

function readPair(certSetting: NpmSetting, keySetting: NpmSetting, warn: OnWarning): ClientCertificate | undefined {
  const [cert, key] = [pemOf(certSetting, warn), pemOf(keySetting, warn)];
  if (cert === undefined || key === undefined) return undefined;
  try {
    (createRequire(import.meta.url)("node:tls") as typeof Tls).createSecureContext({ cert, key });
  } catch (error) {
    const reason = `and ${keySetting.key} are no certificate and its key: ${messageOf(error)}`;
    throw invalidSetting(certSetting, reason, "Both must be in PEM, and the key must have no passphrase.");
  }
  return { cert, key };
}

function pemOf({ key, value, origin }: NpmSetting, warn: OnWarning): string | undefined {
  if (!key.endsWith("file")) return value.replaceAll("\\n", "\n");
  const text = readTextIfPresent(value);
  if (text === undefined) warn?.(`${key} is ignored, as there is no file ${value} (${origin})`);
  return text;
}
