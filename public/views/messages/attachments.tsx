import { signal, useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { Attachment } from "../../../schema/attachments.ts";
import { hub } from "../../live/hub.ts";
import { useQuery } from "../../live/query.ts";
import { Button } from "../../ui/controls.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { messageOf, size } from "../../ui/format.ts";
import { Icon } from "../../ui/icon.tsx";
import { Inline, Loaded } from "../../ui/layout.tsx";
import { Muted } from "../../ui/marks.tsx";
import { save } from "../../ui/save.ts";
import { attempt } from "../../ui/toasts.tsx";
import { style } from "./attachments.module.css";
import { CodeBlock } from "./markdown.tsx";

const THUMBNAIL = { width: 380, height: 240, least: 48 };
const PLACEHOLDER_PX = 32;
const PREVIEW_BYTES = 64 * 1024;

type Props = { file: Attachment };

/** Not a row's own, because on a busy hub the row may leave the page while its attachment is being read. */
const opened = signal<{ file: Attachment; image?: Blob } | undefined>(undefined);

function show(what: typeof opened.value): void {
  opened.value = what;
}

function Bitmap({ blob, ...attributes }: { blob: Blob; class: string; alt: string }): VNode {
  const url = useMemo(() => URL.createObjectURL(blob), [blob]);
  useLayoutEffect(() => () => URL.revokeObjectURL(url), [url]);
  return (
    <img
      src={url}
      class={attributes.class}
      alt={attributes.alt}
      onLoad={({ currentTarget }) => currentTarget.toggleAttribute("data-loaded", true)}
    />
  );
}

async function fetchBlob({ id, media_type }: Attachment, signal?: AbortSignal): Promise<Blob> {
  return new Blob([(await hub.download(id, { signal })) as BufferSource], { type: media_type });
}

const saveFile = async (file: Attachment): Promise<void> => save(file.name, await fetchBlob(file));

async function paintPlaceholder(canvas: HTMLCanvasElement, blurhash: string): Promise<void> {
  const { decodeToUint8Array } = await import("../../../lib/blurhash/decode-script.ts");
  const rgb = decodeToUint8Array(blurhash, PLACEHOLDER_PX, PLACEHOLDER_PX);
  const image = new ImageData(PLACEHOLDER_PX, PLACEHOLDER_PX);
  image.data.fill(255);
  for (let pixel = 0; pixel < PLACEHOLDER_PX ** 2; pixel++)
    image.data.set(rgb.subarray(pixel * 3, pixel * 3 + 3), pixel * 4);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/** Its box has the image's shape from the start, so nothing moves when the image comes. */
function Picture({ file }: Props): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const image = useSignal<Blob>();
  const failure = useSignal<string>();
  useLayoutEffect(() => {
    const element = canvas.current as HTMLCanvasElement;
    const gone = new AbortController();
    const observer = new IntersectionObserver(async (entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
      observer.disconnect();
      // Without its placeholder the box is only plain for a moment.
      if (file.blurhash) paintPlaceholder(element, file.blurhash).catch(() => {});
      try {
        image.value = await fetchBlob(file, gone.signal);
      } catch (error) {
        failure.value = messageOf(error);
      }
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      gone.abort();
    };
  }, [file.id]);

  const [width, height] = [file.width ?? 1, file.height ?? 1];
  const scale = Math.min(1, THUMBNAIL.width / width, THUMBNAIL.height / height);
  const [across, down] = [width, height].map((side) => Math.max(THUMBNAIL.least, Math.round(side * scale)));
  return (
    <button
      type="button"
      class={style.picture}
      style={{ width: `${across}px`, aspectRatio: `${across} / ${down}` }}
      aria-label={file.name}
      onClick={() => (image.value ? show({ file, image: image.value }) : attempt(() => saveFile(file)))}
    >
      <canvas ref={canvas} class={style.picture.layer} width={PLACEHOLDER_PX} height={PLACEHOLDER_PX} />
      {image.value && <Bitmap class={style.picture.layer} blob={image.value} alt="" />}
      {failure.value && <span class={style.picture.failure}>{failure.value}</span>}
    </button>
  );
}

function TextPreview({ file: { id, name } }: Props): VNode {
  const part = useQuery({ load: () => hub.call("attachments.read", { id, length: PREVIEW_BYTES }) }, [id]);
  return (
    <Loaded query={part}>
      {({ text = "", next_offset }) => (
        <>
          <CodeBlock text={text} isDiff={/\.(?:diff|patch)$/.test(name)} />
          {next_offset !== null && (
            <Muted>This is the first {size(PREVIEW_BYTES)}. Download the file for the rest.</Muted>
          )}
        </>
      )}
    </Loaded>
  );
}

export const Attachments = ({ files }: { files: readonly Attachment[] }): VNode => (
  <Inline>
    {files.map((file) =>
      file.width ? (
        <Picture key={file.id} file={file} />
      ) : (
        <button
          key={file.id}
          type="button"
          class={style.file}
          onClick={() => (file.media_type === "text/plain" ? show({ file }) : attempt(() => saveFile(file)))}
        >
          <Icon name="file" /> {file.name} <Muted>{size(file.size)}</Muted>
        </button>
      ),
    )}
  </Inline>
);

export function AttachmentViewer(): VNode | null {
  useLayoutEffect(() => () => show(undefined), []);
  if (!opened.value) return null;
  const { file, image } = opened.value;
  return (
    <Dialog title={file.name} wide onClose={() => show(undefined)}>
      <Inline>
        <Button icon="down" onClick={() => saveFile(file)}>
          Download
        </Button>
        <Muted>{size(file.size)}</Muted>
      </Inline>
      {image ? <Bitmap class={style.full} blob={image} alt={file.name} /> : <TextPreview file={file} />}
    </Dialog>
  );
}
