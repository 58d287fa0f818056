// Parsers for the settings that say where state is kept. Their errors never quote the value, which may hold a password.
import { invalidSetting, path, type RawSetting } from "../../configuration/kinds.js";
import { ConnectionParameters } from "../catalog/libpq/parameters.js";

const HAS_SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;

export function isBucket(place: string): boolean {
  return place.startsWith("s3://");
}

export const databaseUrl = {
  read(written: RawSetting): string {
    const text = textOf(written);
    if (!/^postgres(ql)?:\/\//.test(text) || hasStrayPassword(text) || !URL.canParse(asStandardUrl(text))) {
      const hint = "Write it as postgres://user:password@host:5432/name. Within it, write / # ? @ as %2F %23 %3F %40.";
      throw invalidSetting(written, "must be a PostgreSQL URL", hint);
    }
    // It refuses a parameter or a variable that would not be obeyed.
    new ConnectionParameters(text, process.env);
    return text;
  },
};

/** The URL standard has no user without a host, which is how PostgreSQL names a local socket, and no list of hosts. */
function asStandardUrl(url: string): string {
  return url.replace("@/", "@localhost/").replace(/,[^/?@]*(?=[/?]|$)/, "");
}

/** An `s3://` URL, or the absolute path of a folder. */
export const blobPlace = {
  read(written: RawSetting): string {
    const text = textOf(written);
    if (text && !HAS_SCHEME.test(text) && !/^s3:/i.test(text)) return path.read({ ...written, value: text });
    if (/^s3:\/\/[\w.-]+(\/[^@?#]*)?$/i.test(text)) return text.replace(/^S/, "s");
    const hint = "Credentials come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, never from the URL.";
    throw invalidSetting(written, "must be a folder or s3://bucket/prefix", hint);
  },
};

/** An unescaped `/`, `?` or `#` ends a password early, and the rest would be parsed as a name that errors may show. */
function hasStrayPassword(url: string): boolean {
  return url.includes("#") || /:\/\/[^/?]*[/?][^=]*@/.test(url);
}

function textOf({ value }: RawSetting): string {
  return typeof value === "string" || value instanceof URL ? String(value).trim() : "";
}
