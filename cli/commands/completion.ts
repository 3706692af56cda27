import { Argument, type Command } from "commander";

/** The library's script calls this helper of the package bash-completion, which macOS and many containers lack. */
const BASH_HELPER = `declare -F _get_comp_words_by_ref >/dev/null || _get_comp_words_by_ref() {
  words=("\${COMP_WORDS[@]}") cword=$COMP_CWORD cur=\${COMP_WORDS[COMP_CWORD]} prev=\${COMP_WORDS[COMP_CWORD-1]}
}`;

async function printScript(shell: string): Promise<void> {
  if (shell === "bash") console.log(BASH_HELPER);
  (await import("@bomb.sh/tab")).script(shell, "signalbox", "signalbox");
  if (shell === "bash") console.log("complete -o default -F __signalbox_complete signalbox");
}

export function addCompletionCommands(program: Command): void {
  program
    .command("completion")
    .description("print the script that makes your shell complete commands and options")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .action(printScript);
  // That script runs this at each Tab.
  program
    .command("complete", { hidden: true })
    .description("suggest what may follow these words; the completion script runs this")
    .argument("[words...]")
    .action(async (words) => {
      // The adapter adds a command of this name itself.
      (program.commands as Command[]).splice(
        program.commands.findIndex((each) => each.name() === "complete"),
        1,
      );
      const completer = (await import("@bomb.sh/tab/commander")).default(program);
      completer.commands.delete("complete");
      // The library always tells the shell not to offer file names, which many of our commands take.
      Object.defineProperty(completer, "directive", { get: () => 0, set: () => {} });
      completer.parse(words);
    });
}
