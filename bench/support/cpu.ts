import { globSync, readFileSync } from "node:fs";

/** The CPU time so far of a process's children, such as workerd. It is read from /proc, so it needs Linux. */
export function childrenCpuMs(pid: number): number {
  const firstNumber = (file: string): number => Number.parseInt(readFileSync(file, "utf8"), 10);
  const children = globSync(`/proc/${pid}/task/*/children`).flatMap((file) => readFileSync(file, "utf8").split(" "));
  const threads = children.filter(Boolean).flatMap((child) => globSync(`/proc/${child}/task/*/schedstat`));
  return threads.length > 0 ? threads.reduce((sum, file) => sum + firstNumber(file), 0) / 1e6 : Number.NaN;
}
