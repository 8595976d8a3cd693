import "./locales.js";
import "@formatjs/intl-displaynames/polyfill-force.js";
import "hostel-locale-data:intl-displaynames";

import { adoptService } from "./locales.js";

adoptService("DisplayNames");
