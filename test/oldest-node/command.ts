// The command's tests start it with `process.execPath`. With OLDEST_NODE set, it runs on that Node instead.
import { expect } from "vitest";

const isOfTheCommand = /[\\/]test[\\/]cli[\\/]/.test(expect.getState().testPath);
if (process.env.OLDEST_NODE && isOfTheCommand) process.execPath = process.env.OLDEST_NODE;
