// Times as people type them. `Date.parse` will not do: it guesses, takes 30 February, and uses the server's time zone.
import { quote, RookeryError } from "../../../bundle/errors.js";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../durations.js";

/** The month, day, minute or instant that a text names. `end` is the first moment after it. */
export interface Period {
  readonly start: Date;
  readonly end: Date;
}

type Fields = Partial<Record<string, string>>;

const MONTHS = "january february march april may june july august september october november december".split(" ");
const UNITS = { seconds: 1000, minutes: MINUTE_MS, hours: HOUR_MS, days: DAY_MS, weeks: 7 * DAY_MS };
const DAYS_BACK = new Map(Object.entries({ today: 0, yesterday: 1 }));

const YEAR = String.raw`(?<year>[12]\d{3})`;
const CLOCK = String.raw`(?<hour>[01]?\d|2[0-3]):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?<fraction>\.\d+)?)?`;
/** In an address, a `+` that nobody escaped arrives as a space. */
const ZONE = String.raw` ?(?:z|utc|gmt)|(?<sign> ?[+-]| )(?<zoneHour>[01]\d):?(?<zoneMinute>[0-5]\d)`;
/** 1/2/2027 is left out, as it is January to some and February to others. */
const FORMS = [
  String.raw`${YEAR}(?:[-/.](?<month>\d\d?)(?:[-/.](?<day>\d\d?))?)?`,
  String.raw`(?<day>\d\d?)\.(?<month>\d\d?)\.${YEAR}`,
  String.raw`(?:(?<day>\d\d?) )?(?<month>[a-z]{3,}),? ${YEAR}`,
  String.raw`(?<month>[a-z]{3,}) (?<day>\d\d?),? ${YEAR}`,
].map((date) => new RegExp(`^${date}(?:(?:t|,? )${CLOCK}(?:${ZONE})?)?$`));

/** Without an offset, the time is in UTC, as the audit log shows it. */
export function parsePeriod(written: string, now = Date.now()): Period {
  const text = written.trim().toLowerCase().replace(/\s+/g, " ");
  const fields = FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  const period = fields ? calendarPeriod(fields) : relativePeriod(text, now);
  if (period) return period;
  const advice = "write 2026-12-31, 2026-12-31 14:30, 31 Dec 2026, yesterday or 7d";
  throw new RookeryError("INVALID_REQUEST", `${quote(written)} is not a date or a time: ${advice}`);
}

function calendarPeriod(fields: Fields): Period | undefined {
  const { month: monthText = "1", day = "1" } = fields;
  const year = Number(fields.year);
  const month = /\d/.test(monthText) ? Number(monthText) - 1 : MONTHS.findIndex((name) => name.startsWith(monthText));
  const start = Date.UTC(year, month, Number(day));
  if (new Date(start).getUTCMonth() !== month) return undefined;
  if (fields.day !== undefined) return fields.hour === undefined ? lasting(start, DAY_MS) : clockPeriod(start, fields);
  if (fields.hour !== undefined) return undefined;
  return lasting(start, Date.UTC(year, fields.month === undefined ? MONTHS.length : month + 1) - start);
}

function clockPeriod(midnight: number, { hour, minute, second, fraction, sign, zoneHour, zoneMinute }: Fields): Period {
  const minutesOf = (hours = "0", minutes = "0"): number => Number(hours) * 60 + Number(minutes);
  const offset = minutesOf(zoneHour, zoneMinute) * (sign?.endsWith("-") ? -1 : 1);
  const milliseconds = Math.round(Number(`${second ?? 0}${fraction ?? ""}`) * 1000);
  const start = midnight + (minutesOf(hour, minute) - offset) * MINUTE_MS + milliseconds;
  return lasting(start, fraction ? 1 : second ? 1000 : MINUTE_MS);
}

function relativePeriod(text: string, now: number): Period | undefined {
  const daysBack = DAYS_BACK.get(text);
  if (daysBack !== undefined) return lasting(now - (now % DAY_MS) - daysBack * DAY_MS, DAY_MS);
  if (text === "now") return lasting(now, 1);
  const [, count, unit] = /^(\d{1,4}) ?([a-z]+)(?: ago)?$/.exec(text) ?? [];
  const [, length] = Object.entries(UNITS).find(([name]) => unit !== undefined && name.startsWith(unit)) ?? [];
  return length === undefined ? undefined : lasting(now - Number(count) * length, 1);
}

function lasting(start: number, milliseconds: number): Period {
  return { start: new Date(start), end: new Date(start + milliseconds) };
}
