// The test guest that ../README.md describes, in JavaScript.

/** @import { Binder, Intent, Job, ServiceConnection } from "hostel" */

import {
  Activity,
  Application,
  BinderObject,
  caller,
  HostelError,
  log,
  process,
  reportProgress,
  RESULT_OK,
  Service,
} from "hostel";
import * as greeter from "test:languages/greeter@1.0.0";

import { broadcastCommands } from "./broadcasts.js";
import { jobCommands } from "./jobs.js";

export { Quick, Slow } from "./broadcasts.js";
export { Blocking, Chores, Waiting } from "./jobs.js";
export { Guide, idle, Tourist } from "./tour.js";

const [ECHO, CALL_BACK] = [1, 2];
const DISPOSE = Symbol.dispose ?? Symbol.for("dispose");

const encode = (/** @type {string} */ text) => new TextEncoder().encode(text);
const decode = (/** @type {Uint8Array} */ data) => new TextDecoder().decode(data);
const sleep = (/** @type {number} */ delay) => new Promise((wake) => setTimeout(wake, delay));

export class App extends Application {
  onCreate() {
    log.warn(`application in ${process.name}`);
  }
}

export class Counter {
  /** @param {bigint} start */
  constructor(start) {
    this.value = start;
  }

  next() {
    return ++this.value;
  }

  [DISPOSE]() {
    log.info("counter released");
  }
}

class Greeter extends BinderObject {
  /** @param {greeter.Person} who */
  greet({ name, titles, age }) {
    if (!name) throw new HostelError("invalid-argument", "nobody to greet");
    const person = [...titles, name].join(" ") + (age === undefined ? "" : ` (${age})`);
    return `${process.packageName} greets ${person} for ${caller().packageName}`;
  }

  /** @param {Uint8Array} data */
  reverse(data) {
    if (data.length === 0) throw "nothing to reverse";
    return data.toReversed();
  }

  /** @type {typeof greeter.descend} */
  descend(base, step, times) {
    return base - BigInt(step * times);
  }

  explode() {
    fail();
  }

  /** @type {BinderObject["onTransact"]} */
  onTransact(code, request) {
    if (code === ECHO) return encode(`heard ${decode(request.data)}`);
    if (code !== CALL_BACK) throw new HostelError("service-specific", "unknown code", { code: 42 });
    const [listener] = request.binders;
    listener.send(ECHO, encode("ping"));
    listener.close();
  }
}

function fail() {
  throw new RangeError("deliberate failure");
}

/** @type {Job} */
export function countLetters(intent) {
  const { length } = String(intent.extras.text ?? "");
  if (length === 0) throw new HostelError("invalid-argument", "nothing to count");
  for (let done = 1; done <= length; done++) reportProgress({ done });
  return { letters: length };
}

export class Main extends Service {
  /** @type {Service["onStartCommand"]} */
  onStartCommand(intent, { redelivery, retry }, startId) {
    log.info(
      `start ${startId} flags=${+redelivery + 2 * +retry}${intent ? "" : " without intent"}`,
    );
    if (intent) this.act(intent);
    return intent?.action === "keep" ? "redeliver-intent" : "sticky";
  }

  /** @param {Intent} intent */
  act(intent) {
    switch (intent.action) {
      case "relay": {
        const [raw, names] = [Uint8Array.of(1, 2), ["a", "b"]];
        const extras = { yes: true, count: -3, ratio: 0.5, word: "héllo", raw, names };
        this.startService({ component: "Main", action: "show", extras });
        break;
      }
      case "show": {
        const { yes, count, ratio, word, raw, names } = intent.extras;
        log.info(`extras ${yes} ${count} ${ratio} ${word} ${raw} ${names}`);
        break;
      }
      case "setting":
        log.info(`colour is ${process.setting("colour") ?? "unset"}`);
        console.log("printed");
        break;
      case "foreground": {
        const progress = { done: 1, total: 2 };
        this.startForeground(7, { channel: "work", title: "Working", text: "Half way", progress });
        break;
      }
      case "background":
        this.stopForeground();
        break;
      case "timers":
        this.postDelayed(1000, () => log.info("tick"));
        this.postDelayed(10_000, () => log.info("late"));
        log.info(`cancelled ${this.postDelayed(2000, fail).cancel()}`);
        break;
      case "work":
      case "cancel": {
        const worker = this.spawn(countLetters, intent, {
          onProgress: ({ done }) => log.info(`progress ${done}`),
          onFinished: ({ letters }) => log.info(`finished ${letters}`),
          onError: ({ kind }) => log.info(`failed ${kind}`),
        });
        if (intent.action === "cancel") log.info(`cancelled ${worker.cancel()}`);
        break;
      }
      case "crash":
        fail();
        break;
      case "refused":
        this.startService({ component: "Missing" });
        break;
      case "misspelt":
        this.startService(Object({ package: "other", component: "Main" }));
        break;
      case "closure":
        this.spawn(() => {});
        break;
      case "async":
        this.postDelayed(0, async () => {
          const interval = setInterval(() => log.info("interval"), 400);
          await sleep(1000);
          clearInterval(interval);
          log.info("slept");
          await sleep(1000);
          fail();
        });
    }
  }

  onBind() {
    return new Greeter();
  }

  /** @param {string[]} args */
  dump([startId]) {
    return String(this.stopSelf(Number(startId)));
  }
}

class Listener extends BinderObject {
  /** @type {BinderObject["onTransact"]} */
  onTransact(_code, request) {
    log.info(`called back with ${decode(request.data)}`);
  }

  onReleased() {
    log.info("listener released");
  }
}

export class Home extends Activity {
  /** @type {Record<string, Binder>} */
  providers = {};

  /** @type {ServiceConnection} */
  connection = {
    onServiceConnected: (name, binder) => (this.providers[name.packageName] = binder),
  };

  onSaveInstanceState() {
    return { page: 7 };
  }

  /** @type {Activity["onRestoreInstanceState"]} */
  onRestoreInstanceState({ page }) {
    log.info(`restored page ${page}`);
  }

  /** @type {Activity["onActivityResult"]} */
  onActivityResult(request, code, data) {
    log.info(`result ${request} ${code} ${data?.action}`);
  }

  /** @param {string[]} args */
  dump(args) {
    const command = { ...jobCommands, ...broadcastCommands(this) }[args[0]];
    try {
      return String((command ? command(...args.slice(1)) : this.run(args)) ?? "ok");
    } catch (error) {
      if (!(error instanceof HostelError)) throw error;
      return `error ${error.kind}${error.code ? ` ${error.code}` : ""}`;
    }
  }

  /** @param {string[]} args */
  run([command, packageName, ...rest]) {
    const [main, provider] = [{ packageName, component: "Main" }, this.providers[packageName]];
    switch (command) {
      case "bind":
        return this.bindService(main, this.connection);
      case "bind-external":
        return this.bindService(main, this.connection, ["external-service"]);
      case "unbind":
        return this.unbindService(this.connection);
      case "wait":
        return void this.postDelayed(1000, () => log.info("woke"));
      case "pick":
        return this.startActivity({ component: "Picker" }, { request: 5 });
      case "transact":
        return decode(provider.transact(Number(rest[0]), encode(rest[1])).data);
      case "callback":
        return void provider.transact(CALL_BACK, { binders: [new Listener()] });
      case "offer":
        return void provider.transact(ECHO, { binders: [new Listener()] });
      case "watch":
        return void provider.linkToDeath(() => log.info("provider died"));
      default:
        return callTyped(provider.asInterface(greeter, { timeout: 5000 }), command, rest.join(""));
    }
  }
}

/** @type {(provider: typeof greeter, name: string, text: string) => string | void} */
function callTyped(provider, name, text) {
  if (name === "greet") return provider.greet({ name: text, titles: ["Prof", "Dr"], age: 36 });
  if (name === "explode") return provider.explode();
  if (name === "descend") return String(provider.descend(-1n, 4_000_000_000, 2));
  if (name === "count") {
    const counter = new provider.Counter(40n);
    const sums = `${counter.next()} ${counter.next()}`;
    Reflect.get(counter, DISPOSE).call(counter);
    return sums;
  }
  try {
    return decode(provider.reverse(encode(text)));
  } catch (error) {
    return `failed: ${Object(error).payload}`;
  }
}

export class Picker extends Activity {
  onResume() {
    this.setResult(RESULT_OK, { action: "picked" });
    this.finish();
  }
}
