// The ways in which a client reaches the mirror. `open` takes its address, and a folder for a server's data.
import { startDistantProxy } from "../harness/distant-proxy.js";
import { serve } from "../scale/server.js";

const DISTANCE = { roundTripMs: 50, megabits: 200 };

const distant = (url) => startDistantProxy(new URL(url).port, DISTANCE);

export const NETWORKS = {
  loopback: { title: "from a plain registry on loopback", open: async (url) => ({ url, close() {} }) },
  distant: { title: "from a plain registry at 50 ms and 200 Mbit/s", open: distant },
  server: {
    title: "through our server at 50 ms and 200 Mbit/s",
    // An empty home would have to learn this from a first reply.
    env: { ROOKERY_SERVER_IS_ROOKERY: "true" },
    async open(url, data) {
      const server = await serve({ data, flags: ["--upstream", url, "--upstream-ttl", "1d"] });
      const proxy = await distant(server.url);
      return { url: proxy.url, close: () => proxy.close().then(() => server.stop()) };
    },
  },
};
