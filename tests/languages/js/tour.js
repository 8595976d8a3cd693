// The parts of the SDK that app.js has no use for. ../README.md describes the tour.

/** @import * as api from "hostel" */

import {
  Activity,
  Binder,
  BinderObject,
  caller,
  checkCallingPermission,
  log,
  process,
  RESULT_CANCELED,
  Service,
  TrimLevel,
} from "hostel";

export class Guide extends Service {
  /** @type {(intent: api.Intent | undefined, flags: api.StartFlags) => api.StartResult} */
  onStartCommand(intent) {
    const isMarked = intent?.flags.join() === "from-background";
    log.info(`${intent?.data} ${intent?.mimeType} ${intent?.categories} ${+isMarked}`);
    /** @type {[api.Notification, api.StopForegroundFlag[]]} */
    const [notification, flags] = [{ channel: "work", title: "Guiding" }, ["detach"]];
    this.startForeground(1, notification);
    this.stopForeground(flags);
    return "not-sticky";
  }

  /** @type {Service["onBind"]} */
  onBind({ action }) {
    return action === "null" ? undefined : new BinderObject();
  }

  onUnbind() {
    return true;
  }

  onRebind() {
    log.info("rebound");
  }

  onTaskRemoved() {
    log.info("task removed");
  }

  onDestroy() {
    log.info("guide destroyed");
  }
}

export function idle() {}

/** @type {(context: api.Context, remote: Binder) => boolean[]} */
function facts(context, remote) {
  /** @type {[api.WorkerListeners, api.Caller, api.BinderHandle]} */
  const [listeners, { uid, pid }, handle] = [{}, caller(), remote.toHandle()];
  /** @type {api.Cancellable[]} */
  const pending = [
    context.postDelayed(1000, idle),
    context.spawn(idle, {}, listeners),
    remote.linkToDeath(idle),
  ];
  const [local, closed] = [new BinderObject(), remote.duplicate()];
  closed.close();
  return [
    ...pending.map((each) => each.cancel()),
    remote.isAlive() && !closed.isAlive(),
    remote.localObject === undefined,
    Binder.fromHandle(handle).equals(remote),
    Binder.fromHandle(new Binder(local).toHandle()).localObject === local,
    uid === process.uid && pid === process.pid,
    !checkCallingPermission("absent"),
    RESULT_CANCELED === 0,
  ];
}

export class Tourist extends Activity {
  onStart() {
    log.info("started");
  }

  onRestart() {
    log.info("restarted");
  }

  onPause() {
    log.info("paused");
  }

  onStop() {
    log.info("stopped");
  }

  /** @param {number} level */
  onTrimMemory(level) {
    log.info(`hidden ${+(level === TrimLevel.UI_HIDDEN)}`);
  }

  onDestroy() {
    log.info("tourist destroyed");
  }

  /** @type {(name: api.ComponentName, binder: Binder) => void} */
  onServiceConnected(_name, binder) {
    log.info(`untrue: [${facts(this, binder).flatMap((fact, index) => (fact ? [] : [index]))}]`);
  }

  /** @param {api.ComponentName} name */
  onServiceDisconnected({ packageName, name }) {
    log.info(`disconnected ${packageName}/${name}`);
  }

  onBindingDied() {
    log.info("binding died");
  }

  onNullBinding() {
    log.info("null binding");
  }

  /** @param {string[]} args */
  dump([command, packageName, action]) {
    /** @type {[api.IntentInit, api.IntentFlag[], api.BindFlag[]]} */
    const [guide, flags, bindFlags] = [
      { packageName, component: "Guide", action, user: 0 },
      ["from-background"],
      ["auto-create"],
    ];
    const details = { data: "a:b", mimeType: "text/plain", categories: ["c"], flags };
    if (command === "start") this.startForegroundService({ ...guide, ...details });
    else if (command === "stop") this.stopService(guide);
    else if (command === "bind") this.bindService(guide, this, bindFlags);
    else if (command === "unbind") this.unbindService(this);
    else process.crash("no such command");
    return "";
  }
}

/**
 * The types that only tsc can try.
 *
 * @type {[api.Bundle, api.Value, api.ErrorKind, (parcel: api.Parcel) => api.ParcelInit]}
 */
export const SAMPLES = [{ key: 1n }, ["text"], "other", (parcel) => parcel];
