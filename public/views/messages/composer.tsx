import { type Signal, signal, useSignal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Client, Importance } from "../../../lib/client/index.ts";
import { ATTACHMENT_LIMITS } from "../../../schema/attachment-limits.ts";
import { asPerson } from "../../live/person.ts";
import { Button, Form } from "../../ui/controls.tsx";
import { size } from "../../ui/format.ts";
import { Inline } from "../../ui/layout.tsx";
import { Muted } from "../../ui/marks.tsx";
import { notify } from "../../ui/toasts.tsx";
import { style } from "./composer.module.css";

export interface OutgoingMessage {
  content: string;
  importance: Importance;
  attachments: string[];
  idempotency_key: string;
}

interface Draft {
  text: Signal<string>;
  files: Signal<File[]>;
  /** The last try, which may have arrived though its answer did not. The same outgoing goes under the same key. */
  tried?: { outgoing: string; key: string } | undefined;
}

/** What was typed outlasts a change of view, and a new login. */
const drafts = new Map<string, Draft>();
const uploads = new WeakMap<File, string>();

function draftFor(place: string): Draft {
  const draft = drafts.get(place) ?? { text: signal(""), files: signal([]) };
  drafts.set(place, draft);
  return draft;
}

function addFiles({ files }: Draft, added: Iterable<File>): void {
  const { bytes, perMessage } = ATTACHMENT_LIMITS;
  for (const file of added) {
    if (file.size > bytes) notify(`${file.name} is over the limit of ${size(bytes)} for an attachment.`, "bad");
    else if (files.value.length >= perMessage) notify(`A message takes at most ${perMessage} attachments.`, "bad");
    else files.value = [...files.value, file];
  }
}

async function uploadAll(caller: Client, files: readonly File[]): Promise<string[]> {
  for (const file of files) if (!uploads.has(file)) uploads.set(file, (await caller.upload(file.name, file)).id);
  return files.map((file) => uploads.get(file) as string);
}

interface ComposerProps {
  /** Names the draft. */
  place: string;
  label: string;
  /** A channel that the person must have joined. */
  channel?: string | null | undefined;
  /** Stands before the tools, such as a choice of recipient. */
  children?: ComponentChildren;
  send(caller: Client, outgoing: OutgoingMessage): Promise<unknown>;
}

export function Composer({ place, label, channel, send, children }: ComposerProps): VNode {
  const draft = draftFor(place);
  const picker = useRef<HTMLInputElement>(null);
  const isSending = useSignal(false);

  async function submit(field: (name: string) => string): Promise<void> {
    const [text, files] = [draft.text.value, draft.files.value];
    const content = text.trim() ? text : files.map(({ name }) => name).join(", ");
    if (content === "") return;
    isSending.value = true;
    try {
      const caller = await asPerson(channel);
      const outgoing = {
        content,
        importance: field("importance") as Importance,
        attachments: await uploadAll(caller, files),
      };
      const written = JSON.stringify([label, outgoing]);
      if (draft.tried?.outgoing !== written) draft.tried = { outgoing: written, key: crypto.randomUUID() };
      await send(caller, { ...outgoing, idempotency_key: draft.tried.key });
      draft.tried = undefined;
      // The person may have typed on meanwhile.
      if (draft.text.value.startsWith(text)) draft.text.value = draft.text.value.slice(text.length);
      draft.files.value = draft.files.value.filter((file) => !files.includes(file));
    } finally {
      isSending.value = false;
    }
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    (event.currentTarget as HTMLTextAreaElement).form?.requestSubmit();
  }

  function takeFiles(event: Event, transfer: DataTransfer | null): void {
    if (!transfer?.files.length) return;
    event.preventDefault();
    addFiles(draft, transfer.files);
  }

  const remove = (file: File): void => {
    draft.files.value = draft.files.value.filter((each) => each !== file);
  };

  return (
    <div class={style.composer}>
      <Form onSubmit={submit}>
        <div class={style.box}>
          <textarea
            class={style.box.text}
            rows={1}
            aria-label={label}
            placeholder={label}
            value={draft.text}
            onInput={({ currentTarget }) => {
              draft.text.value = currentTarget.value;
            }}
            onKeyDown={onKeyDown}
            onPaste={(event) => takeFiles(event, event.clipboardData)}
            onDrop={(event) => takeFiles(event, event.dataTransfer)}
          />
          {draft.files.value.length > 0 && (
            <Inline>
              {draft.files.value.map((file) => (
                <span key={file} class={style.box.file}>
                  {file.name} <Muted>{size(file.size)}</Muted>
                  <Button kind="quiet" icon="close" label={`Remove ${file.name}`} onClick={() => remove(file)} />
                </span>
              ))}
            </Inline>
          )}
          <div class={style.box.tools}>
            <Button kind="quiet" icon="attach" label="Attach files" onClick={() => picker.current?.click()} />
            {children}
            <select name="importance" aria-label="Importance">
              <option value="normal">Normal</option>
              <option value="high">High</option>
              <option value="urgent">Urgent</option>
              <option value="low">Low</option>
            </select>
            <span class={style.box.gap} />
            <Button kind="primary" submit>
              {isSending.value ? "Sending…" : "Send"}
            </Button>
          </div>
          <input
            ref={picker}
            type="file"
            multiple
            hidden
            onChange={({ currentTarget }) => {
              addFiles(draft, currentTarget.files ?? []);
              currentTarget.value = "";
            }}
          />
        </div>
      </Form>
    </div>
  );
}
