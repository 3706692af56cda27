import type { Command } from "commander";

export function addDemoCommands(program: Command): void {
  program
    .command("demo")
    .description("watch scripted agents work in scratch repositories, on a throw-away hub")
    .option("--port <port>", "the port on loopback (default: a free one)")
    .option("--no-open", "do not open a browser")
    .action(async (options) => (await import("../demo/run.ts")).runDemo(options));
}
