import "./locales.js";
import "@formatjs/intl-pluralrules/polyfill-force.js";
import "hostel-locale-data:intl-pluralrules";

import { adoptService } from "./locales.js";

adoptService("PluralRules");
