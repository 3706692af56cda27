import { chromium } from "playwright-core";

export const launchChromium = (args = []) =>
  chromium.launch({ executablePath: process.env.CHROMIUM_PATH ?? "/usr/bin/chromium", args });
