// What the checks are written with. None of them imports Hostel, so Node can run them too.

export type Checks = Record<string, () => unknown>;

/** Throws unless both have the same JSON. */
export function same(actual: unknown, expected: unknown): void {
  const [got, wanted] = [JSON.stringify(actual), JSON.stringify(expected)];
  if (got !== wanted) throw new Error(`got ${got}, wanted ${wanted}`);
}

export function throws(action: () => unknown, message: RegExp): void {
  try {
    action();
  } catch (error) {
    if (message.test(String(error))) return;
    throw error;
  }
  throw new Error(`nothing like ${message} was thrown`);
}

/** Runs every check, and says how many passed and why the others did not. */
export async function run(checks: Checks): Promise<string> {
  const failures = [];
  for (const [name, check] of Object.entries(checks)) {
    // A turn for each, as a scenario takes one long callback for a hang.
    await new Promise((resolve) => setTimeout(resolve));
    try {
      await check();
    } catch (error) {
      failures.push(`; ${name}: ${error}`);
    }
  }
  const passed = Object.keys(checks).length - failures.length;
  return `${passed} passed, ${failures.length} failed${failures.join("")}`;
}

/** The build cannot see a locale that is put together at run time. */
export const unseen = (...letters: string[]) => letters.join("");
