import { appendFileSync } from "node:fs";

import { jobService, log, process } from "hostel";

// It runs when hostel.toml says. If it throws, it is tried again later.
export const Poll = jobService(async () => {
  const url = process.setting("url");
  if (!url) return log.warn(`nothing to poll. Run: hostel config ${process.packageName} url URL`);
  const response = await fetch(url, { signal: AbortSignal.timeout(30_000) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  const answer = await response.text();
  appendFileSync("/data/answers.txt", `${answer}\n`);
  log.info(answer);
});
