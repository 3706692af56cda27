import { Argument, type Command } from "commander";
import { CLIENT_NAMES } from "../clients/index.ts";

/** The library's script calls this helper of the package bash-completion, which macOS and many containers lack. */
const BASH_HELPER = `declare -F _get_comp_words_by_ref >/dev/null || _get_comp_words_by_ref() {
  words=("\${COMP_WORDS[@]}") cword=$COMP_CWORD cur=\${COMP_WORDS[COMP_CWORD]} prev=\${COMP_WORDS[COMP_CWORD-1]}
}`;

/** The library's script calls `compdef`, which a plain zsh, as on macOS, has not loaded. The first line marks a file in `fpath`. */
const ZSH_START = `#compdef signalbox
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i; }`;

/** The words for a command's first argument, where it takes other words too and so declares no choices. */
const SUGGESTIONS: Record<string, (program: Command) => Promise<[word: string, description: string][]>> = {
  setup: async () => CLIENT_NAMES.map((name) => [name, ""]),
  call: async () =>
    (await import("../../schema/operations.ts")).ALL_OPERATIONS.map(([name, { summary }]) => [name, summary]),
  help: async (program) => program.commands.map((command) => [command.name(), command.description()]),
};

async function printScript(shell: string): Promise<void> {
  if (shell === "bash") console.log(BASH_HELPER);
  if (shell === "zsh") console.log(ZSH_START);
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
      const name = words.find((word: string) => !word.startsWith("-")) ?? "";
      const [argument] = completer.commands.get(name)?.arguments.values() ?? [];
      if (argument && Object.hasOwn(SUGGESTIONS, name)) {
        const suggestions = (await SUGGESTIONS[name]?.(program)) ?? [];
        argument.handler = (suggest) => {
          for (const [word, description] of suggestions) if (word !== "complete") suggest(word, description);
        };
      }
      // The library always tells the shell not to offer file names, which many of our commands take.
      Object.defineProperty(completer, "directive", { get: () => 0, set: () => {} });
      completer.parse(words);
    });
}
