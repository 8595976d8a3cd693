import "./number-format.js";
import "@formatjs/intl-relativetimeformat/polyfill-force.js";
import "hostel-locale-data:intl-relativetimeformat";

import { adoptService } from "./locales.js";

adoptService("RelativeTimeFormat");
