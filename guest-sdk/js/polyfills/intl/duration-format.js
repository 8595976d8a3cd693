import "./list-format.js";
import "./number-format.js";
import "@formatjs/intl-durationformat/polyfill-force.js";

import { adoptService } from "./locales.js";

adoptService("DurationFormat");
