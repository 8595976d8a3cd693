// The receivers that ../README.md describes, and `Home`'s commands for them.

/** @import * as api from "hostel" */

import { log, process, Receiver, sendBroadcast } from "hostel";

const sleep = (/** @type {number} */ delay) => new Promise((wake) => setTimeout(wake, delay));

/** @type {(delivery: api.Delivery, number: number, letter: string) => void} */
function add(delivery, number, letter) {
  const { code, text = "" } = delivery.result;
  delivery.setResult({ code: code + number, text: text + letter });
}

export class Quick extends Receiver {
  /** @param {api.Delivery} delivery */
  onReceive(delivery) {
    const { intent, sender, ordered, result } = delivery;
    log.info(`quick ${intent.action} from ${sender} ordered=${ordered}`);
    add(delivery, 1, "q");
    delivery.setResult({ extras: { ...result.extras, by: "quick" } });
    if (intent.extras.text === "abort") delivery.abort();
    if (intent.extras.text === "hasty") setTimeout(() => log.info("late"), 500);
  }
}

export class Slow extends Receiver {
  /** @param {api.Delivery} delivery */
  async onReceive(delivery) {
    setTimeout(() => log.info("late"), 3000);
    await sleep(delivery.intent.extras.text === "hang" ? 20_000 : 1000);
    if (delivery.intent.extras.text === "fail") throw new RangeError("deliberate failure");
    add(delivery, 10, "s");
  }
}

/** @type {api.BroadcastListener} */
const listener = {
  onReceive(delivery) {
    log.info(`heard ${delivery.intent.action} from ${delivery.sender}`);
    delivery.goAsync();
    setTimeout(() => log.info("late"), 3000);
    setTimeout(() => {
      add(delivery, 100, "r");
      delivery.finish();
    }, 1000);
  },
};

/** @type {api.IntentFilter[]} */
const FILTERS = [
  { actions: ["test.ask"], priority: 5 },
  { actions: ["test.view"], categories: ["test.extra"], schemes: ["https"], mimeTypes: ["text/*"] },
];

/** @param {api.BroadcastResult} result */
const logAnswer = ({ code, text, extras }) => log.info(`answer ${code} ${text} ${extras.by}`);

/** @type {(home: api.Context) => Record<string, (...args: string[]) => string | void>} */
export function broadcastCommands(home) {
  const intent = { packageName: process.packageName, action: "test.ask" };
  /** @type {api.BroadcastOptions} */
  const urgent = { foreground: true };
  return {
    send: (permission) => sendBroadcast(intent, { permission }),
    ask(text) {
      const options = { ...urgent, result: { code: 1, text: "i" } };
      home.sendOrderedBroadcast({ ...intent, extras: { text } }, options).then(logAnswer);
    },
    register(permission) {
      for (const filter of FILTERS) home.registerReceiver(listener, filter, { permission });
    },
    unregister: () => home.unregisterReceiver(listener),
    query: (action) =>
      String(home.queryIntentServices({ action }).map((it) => `${it.packageName}/${it.name}`)),
  };
}
