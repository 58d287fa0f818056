import type { NetworkSettings } from "../../http/settings.js";
import { readTextIfPresent } from "../file.js";
import { invalidSetting, type RawSetting } from "../kinds.js";
import type { NpmSettings } from "./setting.js";

type Text = Pick<RawSetting, "origin"> & { readonly value: string };

/** Proxies and certificates, from npm's settings or else the usual variables. Records their sources in `origins`. */
export function readNetwork(npm: NpmSettings, env: NodeJS.ProcessEnv, origins: Map<string, string>): NetworkSettings {
  const setting = (key: string): Text | undefined => {
    const found = npm.get(key);
    return found?.unset === undefined && !["", "false", "null"].includes(found?.value ?? "") ? found : undefined;
  };
  const variable = (name: string): Text | undefined => {
    const origin = [name, name.toUpperCase()].find((spelling) => env[spelling]?.trim());
    return origin === undefined ? undefined : { origin, value: env[origin]?.trim() ?? "" };
  };
  const take = (key: keyof NetworkSettings, found: Text | undefined): string | undefined => {
    if (found) origins.set(`network.${key}`, found.origin);
    return found?.value;
  };

  const secure = setting("https-proxy") ?? setting("proxy") ?? variable("https_proxy");
  const plain = setting("proxy") ?? setting("https-proxy") ?? variable("http_proxy") ?? variable("https_proxy");
  const ca = take("ca", readCaFile(npm) ?? setting("ca"));
  return {
    httpProxy: withScheme(take("httpProxy", plain)),
    httpsProxy: withScheme(take("httpsProxy", secure)),
    noProxy: take("noProxy", setting("noproxy") ?? variable("no_proxy"))?.replace(/[\s,]+/g, ","),
    ca: ca === undefined ? undefined : certificatesIn(ca),
    strictSsl: take("strictSsl", npm.get("strict-ssl")) !== "false",
  };
}

/** `proxy.example:8080` is how many people write it. */
function withScheme(proxy: string | undefined): string | undefined {
  return proxy === undefined || proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** As in npm, an absent file is ignored: one `.npmrc` often serves several machines. */
function readCaFile(npm: NpmSettings): Text | undefined {
  const setting = npm.get("cafile");
  const value = setting?.value ? readTextIfPresent(setting.value) : undefined;
  if (!setting || value === undefined) return undefined;
  if (certificatesIn(value)) return { value, origin: setting.origin };
  throw invalidSetting(setting, `names ${setting.value}, which holds no certificate in PEM`);
}

function certificatesIn(text: string): string[] | undefined {
  const lines = text.replace(/\r\n?|\\n/g, "\n");
  return lines.match(/-----BEGIN [A-Z\d ]*CERTIFICATE-----[^-]+-----END [A-Z\d ]*CERTIFICATE-----/g) ?? undefined;
}
