const REFERENCE = /(?<!\\)(\\*)\$\{([^${}?]+)(\?)?\}/g;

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
