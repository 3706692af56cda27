// npm run soak [-- --seed N --kills N --minutes N]
import { randomInt } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { faultsIn } from "./check.ts";
import { runUnderFaults } from "./run.ts";

const { values } = parseArgs({
  options: {
    seed: { type: "string", default: String(randomInt(2 ** 31)) },
    kills: { type: "string", default: "100" },
    minutes: { type: "string", default: "Infinity" },
  },
});
const kills = Number(values.kills);
if (!Number.isInteger(kills) || kills < 1)
  throw new RangeError(`--kills must be a whole number above 0, not "${values.kills}".`);
console.log(`Seed ${values.seed}, ${kills} kills. The seed fixes what each agent picks, but not the timing.`);

const stopAt = Date.now() + Number(values.minutes) * 60_000;
let killed = 0;
function afterKill(kill) {
  killed = kill;
  if (kill % 50 === 0) console.log(`${kill} kills so far.`);
  return Date.now() > stopAt;
}

const history = await runUnderFaults({ seed: values.seed, kills, killsADay: 10, afterKill });
// The seed cannot repeat a run, so its history is kept until the model has explained all of it.
const file = join(tmpdir(), `signalbox-soak-${process.pid}.jsonl`);
writeFileSync(file, history.map((step) => `${JSON.stringify(step)}\n`).join(""));
console.log(`The history is in ${file}, and stays there unless it passes.`);
const faults = faultsIn(history);
if (faults.length === 0) rmSync(file);
for (const [kind, steps] of Map.groupBy(history, (step) => `${step.part.split("/")[0]} ${step.kind}`)) {
  console.log(`${String(steps.length).padStart(7)}  ${kind}`);
}
console.log(`${killed} kills and ${history.length} steps, ${faults.length} that the model cannot explain.`);
for (const fault of faults.slice(0, 5)) console.dir(fault, { depth: 5 });
process.exitCode = faults.length > 0 ? 1 : 0;
