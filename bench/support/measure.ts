/** The value that `fraction` of the samples do not exceed. */
export function percentile(samples: readonly number[], fraction: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(fraction * sorted.length))] ?? Number.NaN;
}

export const median = (samples: readonly number[]): number => percentile(samples, 0.5);

/** Milliseconds that `work` takes. */
export async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Milliseconds of CPU that `work` takes on all of this process's threads, the garbage collector's among them. */
export async function cpuTimed(work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

/**
 * Runs the contenders in turn, round after round, and gives each one's median figure. Taking turns
 * spreads a noisy machine's drift over all of them. A first, uncounted round warms them up.
 */
export async function takeTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, (round: number) => number | Promise<number>>,
): Promise<Record<Name, number>> {
  const samples = new Map((Object.keys(contenders) as Name[]).map((name) => [name, [] as number[]]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, figures] of samples) {
      const figure = await contenders[name](round);
      if (round > 0) figures.push(figure);
    }
  }
  return Object.fromEntries([...samples].map(([name, figures]) => [name, median(figures)])) as Record<Name, number>;
}

/** Three significant digits, with thousands separators. */
export const figure = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const RACE_HEADING = ["Work", "Ours", "Peer", "Its time", "Its time over ours"];

/** A row under `RACE_HEADING`. */
export function raceRow(work: string, ours: number, peer: string, theirs: number, unit: string): string[] {
  return [work, `${figure(ours)} ${unit}`, peer, `${figure(theirs)} ${unit}`, `${figure(theirs / ours)}×`];
}

/** Prints a Markdown table, ready for the manual. */
export function printTable(heading: readonly string[], rows: readonly (readonly string[])[]): void {
  for (const row of [heading, heading.map(() => "---"), ...rows]) console.log(`| ${row.join(" | ")} |`);
  console.log();
}
