// The classes that an app extends.

/** @import * as api from "../hostel.js" */

import * as host from "hostel:runtime/context@0.1.0";

import { Context, idOf } from "./context.js";
import { callHost } from "./errors.js";
import { lowerFlags, lowerIntent, lowerNotification } from "./values.js";

export const RESULT_OK = -1;
export const RESULT_CANCELED = 0;

export const TrimLevel = Object.freeze({
  RUNNING_MODERATE: 5,
  RUNNING_LOW: 10,
  RUNNING_CRITICAL: 15,
  UI_HIDDEN: 20,
  BACKGROUND: 40,
  MODERATE: 60,
  COMPLETE: 80,
});

/** @type {Record<api.StopForegroundFlag, number>} */
const STOP_FOREGROUND_FLAGS = { remove: 1, detach: 2 };

export class Application extends Context {
  onCreate() {}
}

export class Service extends Context {
  onCreate() {}

  /** @returns {api.StartResult} */
  onStartCommand() {
    return "sticky";
  }

  onBind() {
    return undefined;
  }

  onUnbind() {}
  onRebind() {}
  onTaskRemoved() {}

  /** @type {api.Service["onStartJob"]} */
  onStartJob() {
    throw new TypeError(
      `a job names ${this.constructor.name}, so give it an onStartJob or make it with jobService`,
    );
  }

  onStopJob() {
    return true;
  }

  onDestroy() {}

  dump() {
    return "";
  }

  /** @param {number} [startId] */
  stopSelf(startId) {
    return host.stopSelf(idOf(this), startId);
  }

  /** @type {api.Service["startForeground"]} */
  startForeground(notificationId, notification) {
    const shown = lowerNotification(notification);
    callHost(() => host.startForeground(idOf(this), notificationId, shown));
  }

  /** @type {api.Service["stopForeground"]} */
  stopForeground(flags) {
    const bits = lowerFlags(STOP_FOREGROUND_FLAGS, flags ?? ["remove"]);
    callHost(() => host.stopForeground(idOf(this), bits));
  }
}

export class Receiver extends Context {
  /** @type {api.Receiver["onReceive"]} */
  onReceive() {
    throw new TypeError(`${this.constructor.name} is a receiver, so it needs a method onReceive`);
  }
}

export class Activity extends Context {
  onCreate() {}
  onStart() {}
  onRestart() {}
  onRestoreInstanceState() {}
  onActivityResult() {}
  onResume() {}
  onPause() {}

  onSaveInstanceState() {
    return {};
  }

  onStop() {}
  onDestroy() {}

  dump() {
    return "";
  }

  /** @type {api.Activity["setResult"]} */
  setResult(code, data) {
    callHost(() => host.setResult(idOf(this), code, data && lowerIntent(data)));
  }

  finish() {
    callHost(() => host.finish(idOf(this)));
  }
}
