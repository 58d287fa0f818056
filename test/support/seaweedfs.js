// SeaweedFS as an S3 server.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { condaPrefix } from "./conda.js";
import { CREDENTIALS, HOST, startS3Service } from "./s3-service.js";

const PORTS = ["s3", "filer", "volume", "master"].flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);

export const installSeaweedFs = () => join(condaPrefix("seaweedfs", 4), "bin/weed");

export function startSeaweedFs() {
  return startS3Service("SeaweedFS", PORTS, ({ folder, ports, run }) => {
    const credentials = [{ accessKey: CREDENTIALS.accessKeyId, secretKey: CREDENTIALS.secretAccessKey }];
    const identities = [{ name: "tests", credentials, actions: ["Admin", "Read", "Write", "List"] }];
    writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities }));
    const flags = {
      ...ports,
      ip: HOST,
      "ip.bind": HOST,
      dir: folder,
      s3: true,
      "s3.config": join(folder, "s3.json"),
      "s3.port.iceberg": 0,
      "s3.localSocket": join(folder, "s3.sock"),
      "filer.localSocket": join(folder, "filer.sock"),
      "master.telemetry": false,
      "master.peers": "none",
      // Each bucket takes several volumes.
      "volume.max": 1000,
      "volume.minFreeSpace": "100MiB",
    };
    run(installSeaweedFs(), "server", ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`));
  });
}
