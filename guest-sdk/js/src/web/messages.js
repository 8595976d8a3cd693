// Installs `Headers`, `Request` and `Response`. Reading the body of the engine's may never finish.

import { define, tag } from "./define.js";
import { Headers } from "./headers.js";
import { Request } from "./request.js";
import { Response } from "./response.js";

tag({ Headers, Request, Response });
define(globalThis, { Headers, Request, Response });
