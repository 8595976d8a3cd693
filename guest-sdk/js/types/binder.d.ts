// Calls between processes.

import type { Cancellable } from "../hostel.js";

/** The bytes of a call or a reply, and the binders that travel with them. */
export interface Parcel {
  readonly data: Uint8Array;
  /** Read this before you return or `await`: the binders are then yours to `close`, else closed. */
  readonly binders: Binder[];
}

/** What to send. Sending it leaves the sender's binders usable. */
export type ParcelInit =
  Uint8Array | { readonly data?: Uint8Array; readonly binders?: (Binder | BinderObject)[] };

/**
 * An object that other processes can call. Return one from `Service.onBind`, or put one in a parcel.
 * For byte calls, override `onTransact`. For typed calls, add the interface's functions as methods.
 */
export class BinderObject {
  /** Answers a byte call. Throw a `HostelError` to refuse it. */
  onTransact(code: number, request: Parcel): ParcelInit | void;
  /** Neither the host nor another process holds this object any more. */
  onReleased(): void;
}

/** A `hostel:runtime/ipc.binder`, as generated bindings take and give it. */
export type BinderHandle = import("hostel:runtime/ipc@0.1.0").Binder;

/**
 * A reference to an object in some process, which dies with that process. A call to an object of
 * this process is direct. A call that fails throws a `HostelError`.
 *
 * The garbage collector does not release binders. One that came from a connection is closed when it
 * disconnects or is unbound. `close` any other when you are done with it.
 */
export class Binder {
  /** Refers to an object of this process. */
  constructor(localObject: BinderObject);
  /** Takes over a handle that came through a typed interface. */
  static fromHandle(handle: BinderHandle): Binder;
  /** Makes a handle to give away through a typed interface. */
  toHandle(): BinderHandle;
  /** The object itself, if it lives in this process. */
  readonly localObject: BinderObject | undefined;
  /**
   * Returns the imported WIT interface with every call sent to this binder. Pass the whole module,
   * as in `import * as store from "example:kv/store@1.0.0"`.
   */
  asInterface<Interface extends object>(
    imported: Interface,
    options?: { timeout?: number },
  ): Interface;
  /** Calls the object and waits for its reply. */
  transact(code: number, request?: ParcelInit, options?: { timeout?: number }): Parcel;
  /** Makes a one-way call. Those to one object arrive in order, and their errors are logged. */
  send(code: number, request?: ParcelInit): void;
  /** Calls `callback` once when the owner dies. Throws if it is dead already. */
  linkToDeath(callback: () => void): Cancellable;
  /** Whether this binder is open and its owner's process lives. */
  isAlive(): boolean;
  /** Whether both refer to the same object. */
  equals(other: Binder): boolean;
  /** Makes another reference, which stays open when this one is closed. */
  duplicate(): Binder;
  /** Lets go of the object. Later calls fail with `dead-object`. */
  close(): void;
}

/** The process whose call is running, as the host vouches for it. */
export interface Caller {
  /** `system` for the embedder. */
  packageName: string;
  uid: number;
  /** 0 in a one-way call. */
  pid: number;
}

/** Who made the call that is running. Outside a call, that is this process. */
export function caller(): Caller;

/** Whether `caller()` holds the permission. */
export function checkCallingPermission(permission: string): boolean;
