// Tells apart the runs of one task, by as few of their parameters as will do.
import { type EncodedValue, formatKeyPath, isTagged, type KeyPath, select } from "../engine/plain-data.js";

const MAX_FIELDS = 3;
const MAX_VALUE_LENGTH = 48;
const ID_LENGTH = 6;
/** Labels end up in the logs of CI. */
const SECRET_FIELD = /secret|token|passw|credential|auth(?!or\b)|(?:api|private|access)[-_]?key/i;

/** The label of the task behind a future. */
type FutureLabels = (id: string) => string | undefined;

/** One run of a task. Its full label grows when a run turns up that it could be taken for. */
export class RunLabel {
  /** The parameters that are shown. */
  fields = "";
  /** Whether another run shows the same. */
  needsId = false;

  constructor(
    readonly id: string,
    readonly label: string,
    readonly parameters: EncodedValue,
  ) {}

  get full(): string {
    const { id, label, fields } = this;
    const mark = this.needsId ? `${fields && `${fields}, `}#${id.slice(0, ID_LENGTH)}` : fields;
    return mark ? `${label} (${mark})` : label;
  }
}

/** The labels of one build. */
export class TaskLabels {
  readonly #runs = new Map<string, RunLabel>();
  readonly #namesakes = new Map<string, Namesakes>();

  add(id: string, label: string, parameters: EncodedValue, futures: FutureLabels): RunLabel {
    const known = this.#runs.get(id);
    if (known) return known;
    const run = new RunLabel(id, label, parameters);
    const namesakes = this.#namesakes.get(label) ?? new Namesakes();
    this.#runs.set(id, run);
    this.#namesakes.set(label, namesakes);
    namesakes.add(run, futures);
    return run;
  }

  of(id: string): string | undefined {
    return this.#runs.get(id)?.full;
  }
}

/** The runs with one label. All are gone through again only when a field is added, so at most `MAX_FIELDS` times. */
class Namesakes {
  readonly #runs: RunLabel[] = [];
  readonly #shown: { readonly path: KeyPath; readonly prefix: string }[] = [];
  readonly #byFields = new Map<string, RunLabel>();

  add(run: RunLabel, futures: FutureLabels): void {
    this.#runs.push(run);
    const twin = this.#place(run, futures);
    if (!twin || this.#shown.length === MAX_FIELDS) return;
    const path =
      firstDifference(twin.parameters, run.parameters, [], () => undefined) ??
      firstDifference(twin.parameters, run.parameters, [], futures);
    if (!path) return;
    const prefix = path.length > 0 ? `${formatKeyPath(path)}=` : "";
    if (this.#shown.some((field) => field.prefix === prefix)) return;
    this.#shown.push({ path, prefix });
    this.#byFields.clear();
    for (const each of this.#runs) this.#place(each, futures);
  }

  /** Returns the earlier run that shows the same, if there is one. */
  #place(run: RunLabel, futures: FutureLabels): RunLabel | undefined {
    let fields = "";
    for (const { path, prefix } of this.#shown) {
      const text = textOf(select(run.parameters, path), futures);
      if (text !== undefined) fields += `${fields && ", "}${prefix}${text}`;
    }
    const twin = this.#byFields.get(fields);
    run.fields = fields;
    run.needsId = twin !== undefined;
    if (twin) twin.needsId = true;
    else this.#byFields.set(fields, run);
    return twin;
  }
}

/** The first part that the two would show differently. */
function firstDifference(a: EncodedValue, b: EncodedValue, path: KeyPath, futures: FutureLabels): KeyPath | undefined {
  if (a === b) return undefined;
  if (textOf(a, futures) !== textOf(b, futures)) return path;
  for (const key of new Set([...keysOf(a), ...keysOf(b)])) {
    if (SECRET_FIELD.test(String(key))) continue;
    const found = firstDifference(select(a, [key]), select(b, [key]), [...path, key], futures);
    if (found) return found;
  }
  return undefined;
}

function keysOf(value: EncodedValue): Iterable<string | number> {
  if (typeof value !== "object" || value === null) return [];
  if (!isTagged(value)) return Object.keys(value);
  return value[0] === "array" ? value[1].keys() : [];
}

/** Undefined for what has no short form. */
function textOf(value: EncodedValue, futures: FutureLabels): string | undefined {
  if (typeof value === "string") return shortened(value || '""');
  if (typeof value !== "object" || value === null) return String(value);
  if (!isTagged(value)) return undefined;
  if (value[0] === "number" || value[0] === "bigint") return shortened(value[1]);
  if (value[0] === "regexp") return shortened(`/${value[1]}/${value[2]}`);
  const label = value[0] === "future" ? futures(value[1]) : undefined;
  return label && shortened(label);
}

/** Keeps the end, where paths differ. */
function shortened(text: string): string {
  const short = text.length > MAX_VALUE_LENGTH ? `…${text.slice(1 - MAX_VALUE_LENGTH)}` : text;
  return short.replace(/[\p{Cc}\p{Cs}\u2028\u2029]+/gu, " ");
}
