// Where the code is running: in the build, which runs the top level, or in a process made from it.

/** @type {"build" | "main" | "worker"} */
export let thread = "build";

/** @type {(() => void)[]} */
const postponed = [];

/** @param {"main" | "worker"} as */
export function start(as) {
  thread = as;
  for (const action of postponed.splice(0)) action();
}

/**
 * Runs `action` now or, if top-level code asks for it, whenever a process or a worker starts.
 *
 * @param {() => void} action
 */
export function whenStarted(action) {
  if (thread === "build") postponed.push(action);
  else action();
}

/** @param {string} what */
export function refuseAtTopLevel(what) {
  if (thread !== "build") return;
  throw new Error(
    `Top-level code runs when the app is built, so it cannot use ${what}. Move that into a callback.`,
  );
}
