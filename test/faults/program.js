// A program with a server inside it. It takes the path of `rookery/server`, and prints the URL after each start. On
// SIGUSR2 it closes the server, copies the catalog's files, and starts the server again.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const { startServer } = await import(process.argv[2]);
const { ROOKERY_DATA: data, ROOKERY_ADMIN_TOKEN: adminToken } = process.env;

async function start() {
  const server = await startServer({ data, adminToken, port: 0, log: process.stderr, logLevel: "error" });
  process.once("SIGUSR2", async () => {
    await server.close();
    for (const name of readdirSync(data)) if (name.startsWith("catalog.db")) copy(name);
    await start();
  });
  console.log(server.url);
}

function copy(name) {
  try {
    writeFileSync(join(data, "..", name), readFileSync(join(data, name)));
  } catch (error) {
    // The log goes when the last `admin` job ends.
    if (error.code !== "ENOENT") throw error;
  }
}

await start();
