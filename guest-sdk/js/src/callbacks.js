// The exports of `hostel:runtime`: each finds the app's object and calls it.

/** @import * as api from "../hostel.js" */

import { appExports } from "./app.js";
import { asBinder, Binder, dispose, liftParcel, links, lowerParcel, objects } from "./binder.js";
import { awaitedResults, receivers } from "./broadcasts.js";
import { Activity, Application, Receiver, Service } from "./components.js";
import { connections, createContext, endContext, timers, watches, workers } from "./context.js";
import { answer, detach } from "./crash.js";
import { Delivery, liftResult } from "./delivery.js";
import { liftError } from "./errors.js";
import { JobRun } from "./job-run.js";
import { IN_WORKER } from "./job-service.js";
import { log } from "./process.js";
import { APPLICATION_ID, closeScope, enter, openScope, resume } from "./scope.js";
import { start } from "./start.js";
import { liftBundle, liftIntent, lowerBundle } from "./values.js";
import { finishJob } from "./worker-loop.js";

const START_RESULTS = ["sticky", "sticky-compatibility", "not-sticky", "redeliver-intent"];

/** @type {Map<bigint, api.Context>} */
const live = new Map();

/**
 * Returns the component that the host is calling, and has what runs next work for it.
 *
 * @param {bigint} id
 */
function componentOf(id) {
  enter(id);
  return live.get(id);
}

/** @param {bigint} id */
const serviceOf = (id) => /** @type {api.Service} */ (componentOf(id));

/** @param {bigint} id */
const activityOf = (id) => /** @type {api.Activity} */ (componentOf(id));

/**
 * @template C
 * @param {unknown} value
 * @param {new () => C} Base
 * @returns {value is new () => C}
 */
function isSubclass(value, Base) {
  return typeof value === "function" && value.prototype instanceof Base;
}

/** @type {(id: bigint, name: string, Base: new () => api.Context) => void} */
function create(id, name, Base) {
  const Component = appExports()[name];
  if (!isSubclass(Component, Base)) {
    throw new TypeError(
      `hostel.toml declares ${name}, so app.js needs \`export class ${name} extends ${Base.name}\``,
    );
  }
  openScope(id, Base === Receiver);
  enter(id);
  live.set(id, createContext(id, Component));
}

/** @param {bigint} id */
function destroy(id) {
  const component = serviceOf(id);
  // What `onDestroy` begins, such as a last request, is meant to outlive the component.
  enter(APPLICATION_ID);
  detach(component.onDestroy());
  forget(id);
}

/** @param {bigint} id */
function forget(id) {
  live.delete(id);
  closeScope(id);
  endContext(id);
}

/** @type {(id: bigint, args: string[]) => string} */
const dump = (id, args) => String(answer("dump", serviceOf(id).dump(args)) ?? "");

/** @type {(id: bigint, level: number) => void} */
const trimMemory = (id, level) => detach(componentOf(id)?.onTrimMemory(level));

/** @param {api.ComponentName} service */
const keyOf = ({ packageName, name }) => `${packageName}/${name}`;

/** @type {typeof import("hostel:runtime/application@0.1.0")} */
const application = {
  onCreate() {
    const classes = Object.values(appExports()).filter((each) => isSubclass(each, Application));
    if (classes.length > 1) throw new TypeError("app.js may export one Application, not several");
    start("main");
    const instance = createContext(APPLICATION_ID, classes[0] ?? Application);
    live.set(APPLICATION_ID, instance);
    detach(instance.onCreate());
  },
  onTrimMemory: (level) => trimMemory(APPLICATION_ID, level),
};

/** @type {typeof import("hostel:runtime/service@0.1.0")} */
const service = {
  onCreate(id, name) {
    create(id, name, Service);
    detach(serviceOf(id).onCreate());
  },
  onStartCommand(id, intent, bits, startId) {
    const flags = { redelivery: (bits & 1) !== 0, retry: (bits & 2) !== 0 };
    const result = serviceOf(id).onStartCommand(intent && liftIntent(intent), flags, startId);
    if (START_RESULTS.includes(answer("onStartCommand", result))) return result;
    throw new TypeError(
      `onStartCommand returned ${result}, not one of ${START_RESULTS.join(", ")}`,
    );
  },
  onBind(id, intent) {
    const binder = answer("onBind", serviceOf(id).onBind(liftIntent(intent)));
    return binder ? asBinder(binder).toHandle() : undefined;
  },
  onUnbind: (id, intent) => Boolean(answer("onUnbind", serviceOf(id).onUnbind(liftIntent(intent)))),
  onRebind: (id, intent) => detach(serviceOf(id).onRebind(liftIntent(intent))),
  onTaskRemoved: (id, root) => detach(serviceOf(id).onTaskRemoved(liftIntent(root))),
  onTrimMemory: trimMemory,
  onDestroy: destroy,
  dump,
};

/** @type {typeof import("hostel:runtime/activity@0.1.0")} */
const activity = {
  onCreate(id, name, intent, saved) {
    create(id, name, Activity);
    detach(activityOf(id).onCreate(liftIntent(intent), saved && liftBundle(saved)));
  },
  onStart: (id) => detach(activityOf(id).onStart()),
  onRestart: (id) => detach(activityOf(id).onRestart()),
  onRestoreInstanceState: (id, saved) =>
    detach(activityOf(id).onRestoreInstanceState(liftBundle(saved))),
  onActivityResult: (id, request, code, data) =>
    detach(activityOf(id).onActivityResult(request, code, data && liftIntent(data))),
  onResume: (id) => detach(activityOf(id).onResume()),
  onPause: (id) => detach(activityOf(id).onPause()),
  onSaveInstanceState: (id) =>
    lowerBundle(answer("onSaveInstanceState", activityOf(id).onSaveInstanceState())),
  onStop: (id) => detach(activityOf(id).onStop()),
  onTrimMemory: trimMemory,
  onDestroy: destroy,
  dump,
};

/** @type {typeof import("hostel:runtime/job-service@0.1.0")} */
const jobService = {
  onStartJob(context, token, id, extras, expired) {
    const owner = serviceOf(context);
    return JobRun.start(owner, new JobRun(token, { id, extras: liftBundle(extras), expired }));
  },
  onStopJob: (context, token, _id, reason) => JobRun.stop(serviceOf(context), token, reason),
};

/** @type {typeof import("hostel:runtime/receiver@0.1.0")} */
const receiver = {
  onReceive(id, name, delivery) {
    create(id, name, Receiver);
    Delivery.deliver(/** @type {api.Receiver} */ (componentOf(id)), new Delivery(delivery));
  },
  onEnded: forget,
  onReceiveRegistered(_id, token, delivery) {
    const { listener, scope } = receivers.get(token);
    resume(scope);
    Delivery.deliver(listener, new Delivery(delivery));
  },
  onBroadcastResult: (_id, token, _intent, result) =>
    awaitedResults.take(token)(liftResult(result)),
};

/** @type {typeof import("hostel:runtime/connection@0.1.0")} */
const connection = {
  onServiceConnected(_id, token, name, handle) {
    const { listener, binders } = connections.enter(token);
    const binder = Binder.fromHandle(handle);
    binders.set(keyOf(name), binder);
    detach(listener.onServiceConnected?.(name, binder));
  },
  onServiceDisconnected(_id, token, name) {
    const { listener, binders } = connections.enter(token);
    binders.get(keyOf(name))?.close();
    binders.delete(keyOf(name));
    detach(listener.onServiceDisconnected?.(name));
  },
  onBindingDied: (_id, token, name) =>
    detach(connections.enter(token).listener.onBindingDied?.(name)),
  onNullBinding: (_id, token, name) =>
    detach(connections.enter(token).listener.onNullBinding?.(name)),
};

/** @type {typeof import("hostel:runtime/binder-object@0.1.0")} */
const binderObject = {
  onTransact: (token, code, request) =>
    lowerParcel(answer("onTransact", objects.enter(token).onTransact(code, liftParcel(request)))),
  onReleased: (token) => detach(objects.enterOnce(token).onReleased()),
  onBinderDied(token) {
    const { handle, callback } = links.enterOnce(token);
    dispose(handle);
    detach(callback());
  },
};

/** @type {typeof import("hostel:runtime/handler@0.1.0")} */
const handler = {
  onMessage: (token) => detach(timers.enterOnce(token)()),
};

const readiness = {
  /** @param {bigint} token */
  onReady: (token) => watches.take(token)(),
};

const worker = {
  /** @type {(name: string, intent: import("hostel:runtime/types@0.1.0").Intent) => unknown} */
  async run(name, intent) {
    const job = /** @type {api.Job} */ (appExports()[name]);
    start("worker");
    if (IN_WORKER in job) return lowerBundle(await Object(job)[IN_WORKER](liftIntent(intent)));
    return lowerBundle(await finishJob(job(liftIntent(intent))));
  },
};

/** @type {typeof import("hostel:runtime/worker-events@0.1.0")} */
const workerEvents = {
  onProgress: (token, progress) => detach(workers.enter(token).onProgress?.(liftBundle(progress))),
  onFinished(token, outcome) {
    const listeners = workers.enterOnce(token);
    if (outcome.tag === "ok") detach(listeners.onFinished?.(liftBundle(outcome.val)));
    else if (listeners.onError) detach(listeners.onError(liftError(outcome.val)));
    else log.error(`a worker failed: ${liftError(outcome.val)}`);
  },
};

/** @type {Record<string, object | undefined>} */
export const callbacks = {
  "hostel:runtime/application@0.1.0": application,
  "hostel:runtime/service@0.1.0": service,
  "hostel:runtime/activity@0.1.0": activity,
  "hostel:runtime/job-service@0.1.0": jobService,
  "hostel:runtime/receiver@0.1.0": receiver,
  "hostel:runtime/connection@0.1.0": connection,
  "hostel:runtime/binder-object@0.1.0": binderObject,
  "hostel:runtime/handler@0.1.0": handler,
  "hostel:runtime/worker@0.1.0": worker,
  "hostel:runtime/worker-events@0.1.0": workerEvents,
  "hostel:io/readiness@0.1.0": readiness,
};
