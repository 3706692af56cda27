import { useSignal } from "@preact/signals";
import { Component, type VNode } from "preact";
import type { Message } from "../../../lib/client/index.ts";
import { labelOf, nameOf } from "../../live/agents.ts";
import { asPerson, ownAgent } from "../../live/person.ts";
import { canWrite } from "../../live/session.ts";
import { go, here, link } from "../../shell/router.ts";
import { Button } from "../../ui/controls.tsx";
import { askFirst } from "../../ui/dialog.tsx";
import { Icon } from "../../ui/icon.tsx";
import { Inline } from "../../ui/layout.tsx";
import { Avatar, Badge } from "../../ui/marks.tsx";
import { Since, Stamp } from "../../ui/time.tsx";
import { attempt } from "../../ui/toasts.tsx";
import { Attachments } from "./attachments.tsx";
import { Markdown } from "./markdown.tsx";
import { style } from "./message.module.css";
import { useIsRead, useMarkAsRead } from "./read-marks.ts";

const QUICK_REACTIONS = ["👍", "✅", "👀", "🎉", "❓", "🛑"];

type Props = { message: Message };

export const openThread = ({ id, thread_id }: Message): void => go(here({ thread: thread_id ?? id }));

export const Destination = ({ message: { channel_name, to_name, broadcast } }: Props): VNode => (
  <a
    class={style.message.place}
    href={link(
      "/messages",
      channel_name ? { channel: channel_name } : broadcast ? { direct: "true" } : { with: to_name ?? "" },
    )}
  >
    {channel_name ? `#${channel_name}` : `to ${broadcast ? "everyone" : labelOf(to_name ?? "")}`}
  </a>
);

function ReadMark({ message }: Props): VNode | null {
  const isRead = useIsRead(message);
  useMarkAsRead(message, isRead);
  if (isRead === undefined) return null;
  return (
    <span class={style.message.mark}>
      <Icon name={isRead ? "check" : "wait"} />{" "}
      {isRead ? "read" : ["unread for ", <Since key="since" at={message.created_at} />]}
    </span>
  );
}

async function react(message: Message, reaction: string, remove: boolean): Promise<void> {
  await (await asPerson()).call("messages.react", { id: message.id, reaction, remove });
}

function Reactions({ message }: Props): VNode {
  const groups = [...Map.groupBy(message.reactions, ({ reaction }) => reaction)];
  return (
    <Inline>
      {groups.map(([reaction, given]) => {
        const isOwn = given.some(({ agent_id }) => agent_id === ownAgent.value?.id);
        return (
          <button
            key={reaction}
            type="button"
            class={style.reaction}
            title={given.map(({ agent_id }) => nameOf(agent_id)).join(", ")}
            aria-pressed={isOwn}
            disabled={!canWrite.value}
            onClick={() => attempt(() => react(message, reaction, isOwn))}
          >
            {reaction} {given.length}
          </button>
        );
      })}
    </Inline>
  );
}

function Acknowledgement({ message }: Props): VNode {
  if (message.acked_by.length > 0)
    return <Badge tone="good">acknowledged by {message.acked_by.map(nameOf).join(", ")}</Badge>;
  if (message.to_agent !== ownAgent.value?.id) return <Badge tone="warn">awaits acknowledgement</Badge>;
  return <Button onClick={async () => (await asPerson()).call("messages.ack", { id: message.id })}>Acknowledge</Button>;
}

function askToDelete({ id }: Message): void {
  askFirst({
    title: "Delete this message?",
    consequence: "It goes for everyone, with its attachments. Its replies stay.",
    action: "Delete",
    run: async () => (await asPerson()).call("messages.delete", { id }),
  });
}

function Tools({ message }: Props): VNode {
  const isPicking = useSignal(false);
  const toggle = (): void => {
    isPicking.value = !isPicking.value;
  };
  return (
    <div class={style.message.tools}>
      {canWrite.value && <Button kind="quiet" icon="smile" label="React" onClick={toggle} />}
      {isPicking.value &&
        QUICK_REACTIONS.map((reaction) => (
          <Button key={reaction} kind="quiet" onClick={() => react(message, reaction, false).then(toggle)}>
            {reaction}
          </Button>
        ))}
      <Button kind="quiet" icon="reply" label="Open the thread" onClick={() => openThread(message)} />
      {message.from_agent === ownAgent.value?.id && (
        <Button kind="quiet" icon="bin" label="Delete" onClick={() => askToDelete(message)} />
      )}
    </div>
  );
}

/** A row is drawn again only when its message changes. */
export class MessageRow extends Component<Props & { showPlace: boolean; inThread?: true }> {
  override shouldComponentUpdate({ message }: Props): boolean {
    return message !== this.props.message;
  }

  render(): VNode {
    const { message, showPlace, inThread } = this.props;
    const { from_name, importance } = message;
    return (
      <article class={style.message} data-importance={importance}>
        <Avatar name={from_name} />
        <div class={style.message.body}>
          <div class={style.message.head}>
            <a class={style.message.sender} href={link("/agents", { agent: from_name })}>
              {labelOf(from_name)}
            </a>
            {message.from_person && <Badge tone="accent">person</Badge>}
            {showPlace && <Destination message={message} />}
            <Stamp at={message.created_at} />
            {message.edited_at && <span>edited</span>}
            {importance !== "normal" && (
              <Badge tone={({ low: "plain", high: "warn", urgent: "bad" } as const)[importance]}>{importance}</Badge>
            )}
            {message.thread_id && !inThread && (
              <button type="button" class={style.message.place} onClick={() => openThread(message)}>
                <Icon name="reply" /> in a thread
              </button>
            )}
            {message.to_agent && (!message.broadcast || message.to_agent === ownAgent.value?.id) && (
              <ReadMark message={message} />
            )}
          </div>
          <Markdown text={message.content} />
          {message.attachments.length > 0 && <Attachments files={message.attachments} />}
          {message.reactions.length > 0 && <Reactions message={message} />}
          {message.ack_required && (
            <Inline>
              <Acknowledgement message={message} />
            </Inline>
          )}
        </div>
        <Tools message={message} />
      </article>
    );
  }
}
