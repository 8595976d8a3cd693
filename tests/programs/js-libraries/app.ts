import { type Intent, log, Service } from "hostel";

import { builtins } from "./builtins.ts";
import { type Checks, run } from "./expect.ts";
import { intl } from "./intl.ts";
import { libraries } from "./libraries.ts";
import { refusals } from "./refusals.ts";
import { unicode } from "./unicode.ts";

const GROUPS: Record<string, Checks> = { builtins, intl, libraries, refusals, unicode };

export class Main extends Service {
  onStartCommand(intent: Intent | undefined) {
    const group = String(intent?.extras.group);
    run(GROUPS[group]).then((outcome) => log.info(`${group}: ${outcome}`));
    return "not-sticky" as const;
  }
}
