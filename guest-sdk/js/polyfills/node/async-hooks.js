// `node:async_hooks`, for the libraries that extend `AsyncResource`.

import { AsyncResource } from "@bytecodealliance/jco-std/wasi/0.2.x/node/24.x.x/async-hooks";

import { unsupported } from "./unsupported.js";

export default {
  ...unsupported("async_hooks", "AsyncLocalStorage createHook", "the engine cannot follow `await`"),
  AsyncResource,
};
