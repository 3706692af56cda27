import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { channels, labelOf, presentAgents } from "../../live/agents.ts";
import { asPerson, ownName } from "../../live/person.ts";
import { repository } from "../../live/repository.ts";
import { go } from "../../shell/router.ts";
import { Button, Field, Form } from "../../ui/controls.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { Inline } from "../../ui/layout.tsx";
import { Muted } from "../../ui/marks.tsx";
import { Composer, type OutgoingMessage } from "./composer.tsx";
import { addressOf, MAX_LISTED } from "./places.tsx";
import type { Place } from "./stream.ts";

const EVERYONE = "everyone online";

const others = () => presentAgents.value.filter(({ name }) => name !== ownName.value);

/** Channels have their `#`, which no agent's name has. */
function recipients({ direct }: Place): string[] {
  const names = (channels.data.value ?? []).slice(0, MAX_LISTED).map(({ name }) => `#${name}`);
  return [
    EVERYONE,
    ...others()
      .slice(0, MAX_LISTED)
      .map(({ name }) => name),
    ...(direct ? [] : names),
  ];
}

/** Writes to the place that is shown or, where that is several, to the one that the person picks. */
export function Write({ place, onSent }: { place: Place; onSent(): void }): VNode {
  const picked = useSignal<string>();
  const fixed = place.channel ? `#${place.channel}` : place.with === ownName.value ? undefined : place.with;
  // One who was picked stays so, even after going offline.
  const options = [...new Set([...recipients(place), ...(picked.value ? [picked.value] : [])])];
  const recipient = fixed ?? picked.value ?? options[0] ?? EVERYONE;
  const channel = recipient.startsWith("#") ? recipient.slice(1) : undefined;
  const target = channel ? { channel } : { to: recipient };
  return (
    <Composer
      place={addressOf(place)}
      label={`Message ${labelOf(recipient)}`}
      channel={channel}
      send={async (caller, outgoing: OutgoingMessage) => {
        if (recipient !== EVERYONE) await caller.call("messages.send", { ...target, ...outgoing });
        else if (others().length === 0) throw new Error("No agent is online, so nobody would get this message.");
        else await caller.call("messages.broadcast", { ...outgoing, repository: repository.value });
        onSent();
      }}
    >
      {!fixed && (
        <select
          aria-label="Recipient"
          value={recipient}
          onChange={({ currentTarget }) => {
            picked.value = currentTarget.value;
          }}
        >
          {options.map((name) => (
            <option key={name} value={name}>
              To {labelOf(name)}
            </option>
          ))}
        </select>
      )}
    </Composer>
  );
}

interface NamePrompt {
  opener: string;
  title: string;
  action: string;
  run(name: string): Promise<void>;
}

function AskName({ opener, title, action, run }: NamePrompt): VNode {
  const isOpen = useSignal(false);
  const show = (wanted: boolean) => (): void => {
    isOpen.value = wanted;
  };
  return (
    <>
      <Button onClick={show(true)}>{opener}</Button>
      {isOpen.value && (
        <Dialog title={title} onClose={show(false)}>
          <Form onSubmit={(field) => run(field("name").trim()).then(show(false))}>
            <Field label="Name" hint="Letters, digits, dots, hyphens and underscores.">
              {(field) => <input {...field} name="name" required autofocus autocomplete="off" autocapitalize="none" />}
            </Field>
            <Inline end>
              <Button kind="primary" submit>
                {action}
              </Button>
            </Inline>
          </Form>
        </Dialog>
      )}
    </>
  );
}

async function createChannel(name: string): Promise<void> {
  const created = await (await asPerson()).call("channels.create", { channel: name.replace(/^#/, "") });
  go(addressOf({ channel: created.name }));
}

export const WriterActions = (): VNode => (
  <>
    <Muted>You write as {ownName.value}</Muted>
    <AskName opener="New channel" title="New channel" action="Create" run={createChannel} />
  </>
);
