// `node:os`: what is true of every guest. A guest knows nothing of the host's machine.

import { unsupported } from "./unsupported.js";

const OF_THE_HOST = "freemem hostname loadavg networkInterfaces totalmem uptime userInfo";

export default {
  ...unsupported("os", OF_THE_HOST, "a guest cannot see the host's machine"),
  EOL: "\n",
  arch: () => "wasm32",
  availableParallelism: () => 1,
  cpus: () => [],
  endianness: () => "LE",
  homedir: () => "/data",
  machine: () => "wasm32",
  platform: () => "wasi",
  release: () => "0.2",
  tmpdir: () => "/tmp",
  type: () => "WASI",
};
