#!/usr/bin/env node
import { CommanderError } from "commander";
import { reportFailure } from "./output.ts";
import { createProgram } from "./program.ts";
import { useProxyVariables } from "./proxy.ts";

// A reader that has seen enough, such as `head`, closes the pipe.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

try {
  await useProxyVariables();
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else reportFailure(error);
}
