import { CannotMoveError } from "./transport.js";

const CREDENTIAL = /^(?:ROOKERY_.*TOKEN|NPM_TOKEN|NODE_AUTH_TOKEN|npm_config_.*_(?:auth|authToken|password))$/i;

/** Whether a variable holds what a registry knows its user by. Those never go through the queue. */
export function isCredential(name: string): boolean {
  return CREDENTIAL.test(name) && process.env[name] !== undefined;
}

export function usesCredential(name: string): CannotMoveError {
  return new CannotMoveError(`it uses ${name}, and no token is sent through the queue`);
}
