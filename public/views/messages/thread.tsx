import type { VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { HubEvent, Message } from "../../../lib/client/index.ts";
import { labelOf } from "../../live/agents.ts";
import { hub } from "../../live/hub.ts";
import { ownName } from "../../live/person.ts";
import { about, useQuery } from "../../live/query.ts";
import { canWrite } from "../../live/session.ts";
import { here } from "../../shell/router.ts";
import { Button } from "../../ui/controls.tsx";
import { some } from "../../ui/format.ts";
import { Loaded } from "../../ui/layout.tsx";
import { useStartOf } from "../../ui/table.tsx";
import { Composer } from "./composer.tsx";
import { MessageRow } from "./message.tsx";
import { style } from "./messages.module.css";
import { withChanges } from "./window.ts";

const NAMED_READERS = 12;

function applyToThread(thread: readonly Message[], events: readonly HubEvent[]): readonly Message[] {
  const root = thread[0]?.thread_id ?? thread[0]?.id;
  const lastId = thread.at(-1)?.id ?? 0;
  const replies = events.flatMap(({ type, data }) =>
    type === "message.sent" && data.thread_id === root && data.id > lastId ? data : [],
  );
  return withChanges(replies.length > 0 ? [...thread, ...replies] : thread, events);
}

/** The hub sends no event when a channel's message is read, so this catches up when the next message does. */
function Readers({ id }: { id: number }): VNode {
  const load = () => hub.call("messages.deliveries", { id });
  const deliveries = useQuery({ load, staleAfter: about("message."), spacingMs: 3000 }, [id]).data.value ?? [];
  const names = (read: boolean): string =>
    some(
      deliveries.filter((each) => each.read === read).map(({ name }) => name),
      NAMED_READERS,
    );
  return (
    <p class={style.thread.readers}>
      {names(true) && `Read by ${names(true)}. `}
      {names(false) && `Not yet read by ${names(false)}.`}
    </p>
  );
}

function Conversation({ messages }: { messages: readonly Message[] }): VNode | null {
  const [shown, more] = useStartOf(messages);
  const [first] = messages;
  if (!first) return null;
  const { id, channel_name: channel, from_name, to_name } = first;
  // The person may be neither end of a direct message, and then could not name its thread.
  const isParty = channel !== null || [from_name, to_name].includes(ownName.value);
  return (
    <>
      <div class={style.thread.rows}>
        {shown.map((message) => [
          <MessageRow key={message.id} message={message} showPlace={message === first || !channel} inThread />,
          message === first && channel && <Readers key="readers" id={id} />,
        ])}
        {more}
      </div>
      {canWrite.value && isParty && (
        <Composer
          place={`thread ${id}`}
          label="Reply"
          channel={channel}
          send={(caller, outgoing) => caller.call("messages.reply", { id, ...outgoing })}
        />
      )}
      {canWrite.value && !isParty && (
        <p class={style.thread.note}>
          This thread is between {labelOf(from_name)} and {labelOf(to_name ?? "")}. To step in, write to one of them.
        </p>
      )}
    </>
  );
}

export function Thread({ id }: { id: number }): VNode {
  const pane = useRef<HTMLElement>(null);
  const load = (): Promise<readonly Message[]> => hub.call("messages.thread", { id });
  const thread = useQuery({ load, apply: applyToThread, staleAfter: about("messages.purged") }, [id]);
  useLayoutEffect(() => pane.current?.focus(), [id]);
  return (
    <section ref={pane} class={style.thread} aria-label="Thread" tabIndex={-1}>
      <header class={style.bar}>
        <h2 class={style.bar.title}>Thread</h2>
        <Button kind="quiet" icon="close" label="Close the thread" href={here({ thread: undefined })} />
      </header>
      <Loaded query={thread}>{(messages) => <Conversation messages={messages} />}</Loaded>
    </section>
  );
}
