// Fails to type-check if the code and hostel.d.ts drift apart.

import type * as declared from "../hostel.js";
import * as implemented from "./index.js";

implemented satisfies typeof declared;
({}) as typeof declared satisfies Record<keyof typeof implemented, unknown>;
