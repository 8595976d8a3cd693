// `node:path`. A guest's working folder is always the root.

import { createPath } from "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x/path";

export default createPath({ initialCwd: () => "/", getEnvironment: () => [] });
