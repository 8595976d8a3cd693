import { log, Service } from "hostel";

import { Store } from "./store.js";

/** Saves the extra `text` under the extra `title`, or logs what is saved there. */
export class Notes extends Service {
  store = new Store(this);

  /** @type {Service["onStartCommand"]} */
  onStartCommand(intent) {
    const { title, text } = intent?.extras ?? {};
    if (typeof title === "string") {
      const work = text === undefined ? this.show(title) : this.save(title, String(text));
      work.catch((error) => log.error(`"${title}": ${error}`));
    }
    return "sticky";
  }

  /** @type {(title: string, text: string) => Promise<void>} */
  async save(title, text) {
    await this.store.request((kv) => kv.set(title, text));
    log.info(`saved ${title}`);
  }

  /** @param {string} title */
  async show(title) {
    const text = await this.store.request((kv) => kv.get(title));
    log.info(`${title}: ${text ?? "no such note"}`);
  }
}
