// Which component the running code works for, so that its work can end with it.
//
// The engine cannot carry a value across an `await`. But it finishes all that a callback has set off
// before the host gives it the next, so whatever runs meanwhile counts as that callback's.

/** What one component has under way. */
export class Scope {
  /**
   * How to cancel each request and socket.
   *
   * @type {Set<() => void>}
   */
  operations = new Set();

  /** @type {Set<() => void>} */
  timers = new Set();

  /** Programs that know no files or network rely on timers that last as long as the process. */
  hasDoneIo = false;

  hasEnded = false;

  /** @param {bigint} id */
  constructor(id) {
    this.id = id;
  }

  get hasEndedTimers() {
    return this.hasEnded && this.hasDoneIo;
  }

  end() {
    this.hasEnded = true;
    for (const cancel of this.operations) cancel();
    if (this.hasEndedTimers) for (const cancel of this.timers) cancel();
  }
}

export const APPLICATION_ID = 0n;

const application = new Scope(APPLICATION_ID);

/** @type {Map<bigint, Scope>} */
const scopes = new Map();

export let currentScope = application;

/** @param {bigint} id */
export function openScope(id) {
  scopes.set(id, new Scope(id));
}

/** @param {bigint} id */
export function closeScope(id) {
  scopes.get(id)?.end();
  scopes.delete(id);
}

/**
 * Has what runs next work for this component, or for the application if it is gone.
 *
 * @param {bigint} id
 */
export function enter(id) {
  currentScope = scopes.get(id) ?? application;
}

/**
 * Goes back to the scope in which a timer or a wait was begun.
 *
 * @param {Scope} scope
 */
export function resume(scope) {
  currentScope = scope;
}
