// Looks at a program's calls, and at who makes them, without changing them.

type Method = (...args: unknown[]) => unknown;

/** Packages, but not what tools write beside them: Vite runs a project's settings from `node_modules/.vite-temp`. */
const IN_PACKAGE = /[\\/]node_modules[\\/][^.]/;
/** Enough to get past the frames of Node's loaders. */
const MAX_FRAMES = 24;

let isBusy = false;

/** The watch must neither fail a program nor watch itself. */
export function quietly(work: () => void): void {
  if (isBusy) return;
  isBusy = true;
  try {
    work();
  } catch {
    // Bad arguments and absent files are for the real call to report.
  } finally {
    isBusy = false;
  }
}

/** Shows `before` the arguments of each call, which it may replace. A proxy keeps the method's name and properties. */
export function spyOn(owner: object, name: string, before: (args: unknown[]) => void): void {
  const methods = owner as Record<string, Method | undefined>;
  const method = methods[name];
  if (!method) return;
  methods[name] = new Proxy(method, {
    apply(target, self, args: unknown[]) {
      quietly(() => before(args));
      return Reflect.apply(target, self, args);
    },
  });
}

/** The files of the code that led here, the nearest first, without the watch's own and the language's. */
export function callers(): string[] {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = MAX_FRAMES;
    Error.prepareStackTrace = (_, sites) => sites;
    const sites = new Error().stack as unknown as NodeJS.CallSite[];
    const files = sites.map((site) => site.getFileName() ?? "");
    return files.filter((file) => file !== "" && file !== files[0]);
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

export function isOfNode(file: string): boolean {
  return file.startsWith("node:");
}

export function isOfPackage(file: string): boolean {
  return IN_PACKAGE.test(file);
}
