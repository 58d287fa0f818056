// `require_auth` and `channel_binding=require`. pg answers whatever the server asks for, and takes its word that no
// password is needed.
import type { Connection } from "pg";
import { nearest } from "../../../configuration/errors.js";
import type { ConnectionParameters } from "./parameters.js";

const METHODS = ["password", "md5", "gss", "sspi", "scram-sha-256", "oauth", "none"];
const BOUND_MECHANISM = "SCRAM-SHA-256-PLUS";
/** The method that each of the server's messages asks for. */
const REQUESTS: Partial<Record<string, string>> = {
  authenticationCleartextPassword: "password",
  authenticationMD5Password: "md5",
  authenticationSASL: "scram-sha-256",
};

interface ServerMessage {
  readonly name: string;
  readonly mechanisms?: readonly string[];
}

export class AuthenticationPolicy {
  readonly #methods: readonly string[];
  readonly #needsBinding: boolean;

  constructor(private readonly parameters: ConnectionParameters) {
    this.#methods = allowedMethods(parameters);
    this.#needsBinding = parameters.get("channel_binding") === "require";
  }

  /** Breaks a new connection off as soon as its login goes against the policy, and so before a password is sent. */
  watch(connection: Connection, isEncrypted: boolean): void {
    let method = "none";
    let isProven = false;
    const check = ({ name, mechanisms }: ServerMessage): void => {
      const requested = REQUESTS[name];
      const isLetIn = name === "authenticationOk" || name === "readyForQuery";
      let objection: string | undefined;
      if (requested) {
        [method, isProven] = [requested, false];
        objection = this.#objection(method, isEncrypted && Boolean(mechanisms?.includes(BOUND_MECHANISM)));
      } else if (isLetIn && method === "none") objection = this.#objection(method, false);
      else if (isLetIn && method === "scram-sha-256" && !isProven) objection = "it did not finish the SCRAM exchange";
      // pg checks the proof in this message, and emits an error if it is wrong.
      isProven ||= name === "authenticationSASLFinal";
      if (objection) connection.emit("error", new Error(objection));
      if (name === "readyForQuery") connection.off("message", check).off("error", breakOff);
    };
    /** Messages that have arrived already would still be handled after the socket is closed. */
    function breakOff(): void {
      for (const name of ["message", "readyForQuery", ...Object.keys(REQUESTS)]) connection.removeAllListeners(name);
      connection.stream.destroy();
    }
    connection.on("message", check).on("error", breakOff);
  }

  #objection(method: string, canBind: boolean): string | undefined {
    const offer = method === "none" ? "it asks for no authentication" : `it asks for ${method} authentication`;
    if (!this.#methods.includes(method))
      return `${offer}, which ${this.parameters.label("require_auth")} does not allow`;
    if (!this.#needsBinding || canBind) return undefined;
    return `${this.parameters.label("channel_binding")}=require needs ${BOUND_MECHANISM} over TLS, and ${offer} without it`;
  }
}

function allowedMethods(parameters: ConnectionParameters): readonly string[] {
  const listed = parameters.get("require_auth")?.split(",");
  if (!listed) return METHODS;
  const names = listed.map((entry) => entry.replace(/^!/, ""));
  const unknown = names.find((name) => !METHODS.includes(name));
  if (unknown !== undefined) {
    const hint = `Did you mean ${nearest(unknown, METHODS)}?`;
    throw parameters.refusal("require_auth", `must list some of ${METHODS.join(", ")}`, hint);
  }
  const negated = listed.filter((entry) => entry.startsWith("!")).length;
  if (negated === 0) return names;
  if (negated < listed.length)
    throw parameters.refusal("require_auth", "must have ! before every method, or before none");
  return METHODS.filter((method) => !names.includes(method));
}
