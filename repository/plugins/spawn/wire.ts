// Carries whole messages between a host and its plugin. Neither Node's IPC channel nor `parentPort` is used, as the
// plugin's own code could listen and write there.
import type { Duplex } from "node:stream";
import type { MessagePort } from "node:worker_threads";

/** The descriptor of the pipe in a child process. */
export const WIRE_FD = 3;
const HEADER_BYTES = 4;

export interface Wire {
  send(message: Uint8Array): void;
  listen(receive: (message: Uint8Array) => void): void;
}

export function portWire(port: MessagePort): Wire {
  return { send: (message) => port.postMessage(message), listen: (receive) => void port.on("message", receive) };
}

/** Each message follows its length. */
export function streamWire(stream: Duplex): Wire {
  // A broken pipe means that the other side has ended, and that is noticed by itself.
  stream.on("error", () => undefined);
  return {
    send(message) {
      const header = Buffer.allocUnsafe(HEADER_BYTES);
      header.writeUInt32BE(message.length);
      stream.write(Buffer.concat([header, message]));
    },
    listen(receive) {
      let chunks: Buffer[] = [];
      let missing = HEADER_BYTES;
      let isHeader = true;
      stream.on("data", (chunk: Buffer) => {
        let rest = chunk;
        while (rest.length >= missing) {
          const whole = Buffer.concat([...chunks, rest.subarray(0, missing)]);
          rest = rest.subarray(missing);
          chunks = [];
          missing = isHeader ? whole.readUInt32BE() : HEADER_BYTES;
          isHeader = !isHeader;
          if (isHeader) receive(whole);
        }
        chunks.push(rest);
        missing -= rest.length;
      });
    },
  };
}
