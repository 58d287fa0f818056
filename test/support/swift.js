// OpenStack Swift as an S3 server. Unlike the mocks on npm, it checks signatures and hashes, and can abort an upload.
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { CREDENTIALS, HOST, REGION, startS3Service } from "./s3-service.js";
import { hasSwift, MEMCACHED, PYTHON } from "./swift-packages.js";

const STORAGE_SERVERS = ["account", "container", "object"];

/** Arguments: a folder, then `name:port` for each server. */
const MAKE_RINGS = `
import sys
from swift.common.ring import RingBuilder
for server in sys.argv[2:]:
    name, port = server.split(":")
    ring = RingBuilder(part_power=2, replicas=1, min_part_hours=0)
    ring.add_dev(dict(region=1, zone=1, weight=1, ip="${HOST}", port=int(port), device="disk"))
    ring.rebalance()
    ring.get_ring().save(f"{sys.argv[1]}/{name}.ring.gz")
`;

/** Arguments: a configuration file and a server's name. It leaves /etc/swift and the system's log alone. */
const RUN_SERVER = `
import logging, sys
from swift.common import utils
utils.ThreadSafeSysLogHandler = lambda **_: logging.NullHandler()
utils.HASH_PATH_PREFIX = utils.HASH_PATH_SUFFIX = b"rookery"
from swift.common.wsgi import run_wsgi
sys.exit(run_wsgi(sys.argv[1], sys.argv[2] + "-server", verbose=True))
`;

export function startSwift() {
  if (!hasSwift()) throw new Error("Swift is not installed: run `node scripts/install-servers.js`");
  return startS3Service("Swift", ["proxy", "memcached", ...STORAGE_SERVERS], async ({ folder, ports, run }) => {
    mkdirSync(join(folder, "devices/disk"), { recursive: true });
    const rings = STORAGE_SERVERS.map((name) => `${name}:${ports[name]}`);
    await promisify(execFile)(PYTHON, ["-c", MAKE_RINGS, folder, ...rings]);
    run(MEMCACHED, `--listen=${HOST}`, `--port=${ports.memcached}`, "--udp-port=0", `--user=${userInfo().username}`);
    for (const name of ["proxy", ...STORAGE_SERVERS]) {
      const path = join(folder, `${name}.conf`);
      writeFileSync(path, configurationOf(name, folder, ports));
      run(PYTHON, "-c", RUN_SERVER, path, name);
    }
  });
}

function configurationOf(name, folder, ports) {
  const common = `
[DEFAULT]
bind_ip = ${HOST}
bind_port = ${ports[name]}
user = ${userInfo().username}
workers = 0
swift_dir = ${folder}
devices = ${folder}/devices
mount_check = false
fallocate_reserve = 0
log_level = WARNING
`;
  return common + (name === "proxy" ? proxySections(ports) : storageSections(name));
}

function storageSections(name) {
  return `
[pipeline:main]
pipeline = ${name}-server
[app:${name}-server]
use = egg:swift#${name}
# A listing must show an object as soon as it is stored, even on a busy machine.
container_update_timeout = 60
conn_timeout = 60
node_timeout = 60
`;
}

function proxySections(ports) {
  return `
[pipeline:main]
pipeline = catch_errors proxy-logging cache s3api tempauth bulk slo proxy-logging proxy-server
[app:proxy-server]
use = egg:swift#proxy
account_autocreate = true
conn_timeout = 60
node_timeout = 60
# By default, a few broken uploads take the only disk out of service for a minute.
error_suppression_interval = 0
[filter:catch_errors]
use = egg:swift#catch_errors
[filter:proxy-logging]
use = egg:swift#proxy_logging
[filter:cache]
use = egg:swift#memcache
memcache_servers = ${HOST}:${ports.memcached}
[filter:s3api]
use = egg:swift#s3api
location = ${REGION}
[filter:tempauth]
use = egg:swift#tempauth
user_${CREDENTIALS.accessKeyId.replace(":", "_")} = ${CREDENTIALS.secretAccessKey} .admin
[filter:bulk]
use = egg:swift#bulk
[filter:slo]
use = egg:swift#slo
`;
}
