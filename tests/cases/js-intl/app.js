import { log, Service } from "hostel";

export class Main extends Service {
  onStartCommand() {
    log.info(`number ${(1234567.5).toLocaleString("en-US")}`);
    log.info(`hour ${new Date(0).toLocaleTimeString("en-GB", { timeZone: "Asia/Tokyo" })}`);
    log.info(`order ${["B", "a"].sort((x, y) => x.localeCompare(y))}`);
    return "not-sticky";
  }
}
