import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { Refusal } from "../../../lib/client/index.ts";
import type { Actions, Condition, Rule } from "../../../schema/rules.ts";
import { channels } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { canWrite } from "../../live/session.ts";
import { Field, Form } from "../../ui/controls.tsx";
import { askFirst, Dialog } from "../../ui/dialog.tsx";
import { Conflict, EditorActions } from "../../ui/editing.tsx";
import { json, messageOf } from "../../ui/format.ts";

const EXAMPLE_CONDITION: Condition = { namespace: "default", key: "build", changed_to: "red" };

/** A rule can post only to a channel that exists. */
function exampleActions(): Actions {
  const channel = channels.data.peek()?.[0]?.name;
  return channel ? { send: { channel, content: "The build is red." } } : { set: { key: "merges", value: "held" } };
}

function parsed<Value>(label: string, text: string): Value {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`“${label}” is not valid JSON: ${messageOf(error)}`);
  }
}

const JsonField = ({ label, hint, value }: { label: string; hint: string; value: unknown }): VNode => (
  <Field label={label} hint={hint}>
    {(field) => (
      <textarea
        {...field}
        name={label}
        rows={6}
        required
        readOnly={!canWrite.value}
        spellcheck={false}
        defaultValue={json(value)}
      />
    )}
  </Field>
);

export function RuleEditor({ rule, onClose }: { rule: Rule | undefined; onClose(): void }): VNode {
  /** The rule as someone else has left it since it was opened. */
  const rival = useSignal<Rule | undefined>(undefined);

  async function save(field: (name: string) => string): Promise<void> {
    const [when, then] = [parsed<Condition>("When", field("When")), parsed<Actions>("Then", field("Then"))];
    try {
      if (rule)
        await hub.call("rules.update", {
          when,
          then,
          rule: rule.id,
          expected_version: (rival.value ?? rule).version,
        });
      else await hub.call("rules.create", { when, then, name: field("name") });
      onClose();
    } catch (error) {
      if (!rule || !(error instanceof Refusal) || error.code !== "CONFLICT") throw error;
      rival.value = (await hub.call("rules.list")).find(({ id }) => id === rule.id);
      if (!rival.value) throw error;
    }
  }

  const askToDelete = ({ id, name }: Rule): void =>
    askFirst({
      title: `Delete the rule ${name}?`,
      consequence: "It cannot be brought back. To pause it, switch it off instead.",
      action: "Delete",
      run: () => hub.call("rules.delete", { rule: id }).then(onClose),
    });

  return (
    <Dialog title={rule?.name ?? "New rule"} onClose={onClose}>
      <Form onSubmit={save}>
        {!rule && (
          <Field label="Name">
            {(field) => <input {...field} name="name" required autofocus autocomplete="off" />}
          </Field>
        )}
        <JsonField
          label="When"
          hint="A key with changed_to, changed_from, changed, above, below or is; an event such as agent.needs_you; or all, any or not of those."
          value={rule?.when ?? EXAMPLE_CONDITION}
        />
        <JsonField
          label="Then"
          hint="Any of set, send, dispatch, task and webhook."
          value={rule?.then ?? exampleActions()}
        />
        {rival.value && (
          <Conflict theirs={`When ${json(rival.value.when)}\nThen ${json(rival.value.then)}`}>
            Someone changed this rule meanwhile. It now reads:
          </Conflict>
        )}
        <EditorActions hasConflict={!!rival.value} onClose={onClose} onDelete={rule && (() => askToDelete(rule))} />
      </Form>
    </Dialog>
  );
}
