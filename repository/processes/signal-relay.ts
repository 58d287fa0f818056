// While a user's program runs in the foreground, the signals that are sent to this process are meant for it.
const RELAYED_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === "win32" ? ["SIGINT", "SIGTERM"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"];

export const KEYBOARD_SIGNALS: readonly NodeJS.Signals[] = ["SIGINT", "SIGQUIT"];

export interface SignalRelay {
  /** The first signal that came. */
  received?: NodeJS.Signals;
  /** `isDelivered` if the children have got it too. Many programs skip their clean-up if they get a signal twice. */
  readonly listeners: Set<(signal: NodeJS.Signals, isDelivered: boolean) => void>;
}

/** Listening starts before the work, or a signal could end this process and leave a child running. */
export async function relayingSignals<Result>(work: (relay: SignalRelay) => Promise<Result>): Promise<Result> {
  const relay: SignalRelay = { listeners: new Set() };
  const receive = (signal: NodeJS.Signals): void => {
    relay.received ??= signal;
    for (const listener of relay.listeners) listener(signal, isFromTerminal(signal));
  };
  for (const signal of RELAYED_SIGNALS) process.on(signal, receive);
  try {
    return await work(relay);
  } finally {
    for (const signal of RELAYED_SIGNALS) process.off(signal, receive);
  }
}

/** A terminal sends Ctrl-C to every process in the foreground. */
function isFromTerminal(signal: NodeJS.Signals): boolean {
  return KEYBOARD_SIGNALS.includes(signal) && [0, 1, 2].some(process.getBuiltinModule("node:tty").isatty);
}
