import { log, Service } from "hostel";
import library from "./library.js";

export class Main extends Service {
  onStartCommand() {
    log.info(`members ${Object.keys(library).sort()}`);
    return "not-sticky";
  }
}
