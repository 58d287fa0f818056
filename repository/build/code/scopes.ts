// JavaScript cannot ask a function for the variables around it, but the debugger's interface can. No port is opened.
import type { Runtime, Session } from "node:inspector";

export interface V8Scope {
  /** As in `Block`, `Closure (compile)`, `Module` or `Global`. */
  readonly description: string;
  /** Only the variables that some function closes over. */
  readonly object: Readonly<Record<string, unknown>>;
}

const TRAY = "rookery.scopes";
/** The inspector names values by ids. They are passed to and from it on this. */
const tray: { value?: unknown } = {};

/** From the innermost outwards. Undefined for a native or bound function, and where Node has no inspector. */
export function scopesOf(closure: object): V8Scope[] | undefined {
  let session: Session | undefined;
  try {
    session = new (process.getBuiltinModule("node:inspector").Session)();
    session.connect();
    Reflect.set(globalThis, Symbol.for(TRAY), tray);
    tray.value = closure;
    return fetchScopes(session);
  } catch {
    return undefined;
  } finally {
    tray.value = undefined;
    Reflect.deleteProperty(globalThis, Symbol.for(TRAY));
    session?.disconnect();
  }
}

/** A session in this thread answers before `post` returns. */
function fetchScopes(session: Session): V8Scope[] | undefined {
  const onTray = `globalThis[Symbol.for("${TRAY}")].value`;
  let scopes: V8Scope[] | undefined;
  let closure: Runtime.RemoteObject | undefined;
  let list: Runtime.RemoteObject | undefined;
  session.post("Runtime.evaluate", { expression: onTray }, (error, answer) => {
    if (!error) closure = answer.result;
  });
  session.post("Runtime.getProperties", { objectId: closure?.objectId, ownProperties: true }, (error, answer) => {
    const { internalProperties } = (error ? {} : answer) as Partial<Runtime.GetPropertiesReturnType>;
    list = internalProperties?.find(({ name }) => name === "[[Scopes]]")?.value;
  });
  const functionDeclaration = `function () { ${onTray} = this; }`;
  session.post("Runtime.callFunctionOn", { objectId: list?.objectId, functionDeclaration }, (error) => {
    if (!error) scopes = Array.from(tray.value as ArrayLike<V8Scope>);
  });
  return scopes?.length ? scopes : undefined;
}
