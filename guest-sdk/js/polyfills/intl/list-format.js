import "./locales.js";
import "@formatjs/intl-listformat/polyfill-force.js";
import "hostel-locale-data:intl-listformat";

import { adoptService } from "./locales.js";

adoptService("ListFormat");
