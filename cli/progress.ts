/** Work that ends sooner shows nothing. */
const SHOW_AFTER_MS = 300;

/** Shows a spinner on standard error while `work` runs, if that is a terminal. `report` replaces its text. */
export async function withProgress<Result>(
  text: string,
  work: (report: (text: string) => void) => Promise<Result>,
): Promise<Result> {
  if (!process.stderr.isTTY) return work(() => {});
  const spinner = (await import("yocto-spinner")).default({ text });
  const timer = setTimeout(() => spinner.start(), SHOW_AFTER_MS);
  try {
    return await work((next) => {
      spinner.text = next;
    });
  } finally {
    clearTimeout(timer);
    spinner.stop();
  }
}
