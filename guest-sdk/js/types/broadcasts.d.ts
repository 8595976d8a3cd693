// Telling every app that listens, and listening.

import type { Bundle, Intent, IntentInit } from "../hostel.js";

/**
 * Sends to all receivers at once: to the one that the intent names, to those of the package that it
 * names, or else to those of every package. It needs no component, so a worker can call it.
 */
export function sendBroadcast(intent: IntentInit, options?: BroadcastOptions): void;

/** How to send a broadcast. */
export interface BroadcastOptions {
  /** Only apps that hold it get the broadcast. */
  permission?: string;
  /** Gives each receiver foreground scheduling, and 10 s in place of 60. */
  foreground?: boolean;
}

/** What the receivers of an ordered broadcast hand on, each to the next and the last to the sender. */
export interface BroadcastResult {
  readonly code: number;
  readonly text?: string;
  readonly extras: Readonly<Bundle>;
}

/** Which intents a registered receiver gets, as a manifest's `intent-filter` says it. */
export interface IntentFilter {
  actions?: string[];
  categories?: string[];
  schemes?: string[];
  mimeTypes?: string[];
  /** The highest is first to get an ordered broadcast; by default 0. */
  priority?: number;
}

/** What `registerReceiver` takes. Any object will do, a service or an activity included. */
export interface BroadcastListener {
  /** Handles one broadcast, as `Receiver.onReceive` does. */
  onReceive(delivery: Delivery): void;
}

/** One broadcast at one receiver. The `setTimeout`s, requests and sockets that it begins end with it. */
export interface Delivery {
  readonly intent: Intent;
  /** The package that sent it, or `system`. */
  readonly sender: string;
  readonly ordered: boolean;
  /** As the sender, the last receiver or `setResult` left it. */
  readonly result: BroadcastResult;
  /** Changes these parts of an ordered broadcast's result. It does nothing to any other. */
  setResult(changes: Partial<BroadcastResult>): void;
  /** Keeps an ordered broadcast from the receivers after this one. */
  abort(): void;
  /** Inside `onReceive`: the delivery lasts until `finish`. Its time limit stays. */
  goAsync(): void;
  /** Finishes the delivery. */
  finish(): void;
}
