import { log, Service } from "hostel";

export class Main extends Service {
  /** @type {Service["onStartCommand"]} */
  onStartCommand(intent, _flags, startId) {
    log.info(`Hello, ${intent?.extras.name ?? "world"}!`);
    this.stopSelf(startId);
    return "redeliver-intent";
  }
}
