// Runs and prints the checks of the `doctor` commands.
import { paint, print, table } from "./output.ts";
import { withProgress } from "./progress.ts";

/** Gives what it found, or throws what is wrong and what to do. */
export type Check = () => string | Promise<string>;

interface Result {
  name: string;
  ok: boolean;
  detail: string;
}

async function runCheck(name: string, check: Check): Promise<Result> {
  try {
    return { name, ok: true, detail: await withProgress(`Checking ${name}`, async () => check()) };
  } catch (error) {
    return { name, ok: false, detail: (error as Error).message };
  }
}

/**
 * Runs checks in order and prints them. Those after the first failure would only repeat it, and are left out. The
 * checks that `more` gives do not depend on each other, and all run.
 */
export async function runChecks(
  checks: Record<string, Check>,
  more?: (havePassed: boolean) => Promise<Record<string, Check>>,
): Promise<void> {
  const results: Result[] = [];
  const isOk = (): boolean => results.every(({ ok }) => ok);
  for (const [name, check] of Object.entries(checks)) if (isOk()) results.push(await runCheck(name, check));
  for (const [name, check] of Object.entries((await more?.(isOk())) ?? {})) results.push(await runCheck(name, check));
  if (!isOk()) process.exitCode = 1;
  print({ ok: isOk(), checks: results }, () =>
    // Advice is never cut to the width of the terminal.
    table(
      results.map(({ name, ok, detail }) => [ok ? paint("green", "ok") : paint("red", "FAIL"), name, detail]),
      { width: Number.POSITIVE_INFINITY },
    ),
  );
}
