// Environment variables in settings files, by the rules of npm, Yarn and Bun.
const REFERENCE = /(?<!\\)(\\*)\$\{([^${}?]+)(\?)?\}/g;
const YARN_REFERENCE = /\\([\\$}])|\$\{(\w+)(?:(:?-)((?:[^{}]|\{[^{}]*\})*))?\}/g;

export interface Expanded {
  readonly text: string;
  /** The first variable that is needed and not set. */
  readonly unset: string | undefined;
}

/** Fills in `${VAR}` by npm's rules: `${VAR?}` may be unset, and a backslash keeps the reference as it is. */
export function expandVariables(template: string, env: NodeJS.ProcessEnv): Expanded {
  let unset: string | undefined;
  const text = template.replace(REFERENCE, (whole, backslashes: string, name: string, optional?: string) => {
    const kept = "\\".repeat(backslashes.length >> 1);
    if (backslashes.length % 2 === 1) return kept + whole.slice(backslashes.length);
    if (env[name] === undefined && !optional) unset ??= name;
    return kept + (env[name] ?? "");
  });
  return { text, unset };
}

/** Yarn's rules: `${VAR-other}` stands in for a variable that is unset, and `${VAR:-other}` also for an empty one. */
export function expandYarnVariables(template: string, env: NodeJS.ProcessEnv): Expanded {
  let unset: string | undefined;
  const fill = (_: string, escaped: string | undefined, name: string, operator?: string, other = ""): string => {
    if (escaped) return escaped;
    const value = env[name];
    if (value || (value === "" && operator !== ":-")) return value;
    if (!operator) unset ??= name;
    return other.replace(YARN_REFERENCE, fill);
  };
  return { text: template.replace(YARN_REFERENCE, fill), unset };
}

/** To Bun, a whole value may also be `$VAR`. */
export function expandBunVariables(template: string, env: NodeJS.ProcessEnv): Expanded {
  return expandVariables(template.replace(/^\$(\w+)$/, "$${$1}"), env);
}
