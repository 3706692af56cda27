import { useSignal } from "@preact/signals";
import { type ComponentChild, h, type VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { LIMITS } from "../../schema/limits.ts";
import { go, link } from "../shell/router.ts";
import { VIEWS } from "../shell/views.ts";
import { Modal } from "../ui/dialog.tsx";
import { messageOf } from "../ui/format.ts";
import { Icon } from "../ui/icon.tsx";
import type { Place } from "./finder.ts";
import { style } from "./palette.module.css";

const viewPlaces = (): Place[] =>
  VIEWS.map(({ icon, title, path }) => ({ icon, name: title, note: "view", href: path }));

function highlighted({ name, matched = [] }: Place): ComponentChild[] {
  let at = 0;
  return [...name].map((letter) => {
    at += letter.length;
    return matched.includes(at - letter.length) ? h("b", null, letter) : letter;
  });
}

export function Palette({ onClose }: { onClose(): void }): VNode {
  const found = useSignal<{ places: Place[]; failure?: string }>({ places: viewPlaces() });
  const active = useSignal(0);
  const list = useRef<HTMLDivElement>(null);
  /** The search for what was typed last. Enter waits for it, and earlier ones are dropped. */
  const latest = useRef<Promise<unknown>>(undefined);
  const finder = useMemo(() => import("./finder.ts").then(({ Finder }) => Finder.open(viewPlaces())), []);
  // A failure to open it is shown by the search that meets it.
  useLayoutEffect(() => () => void finder.then((opened) => opened.dispose()).catch(() => {}), []);
  useLayoutEffect(() => list.current?.children[active.value]?.scrollIntoView({ block: "nearest" }), [active.value]);

  async function placesFor(query: string): Promise<Place[]> {
    if (query === "") return viewPlaces();
    const inMessages: Place = {
      icon: "search",
      name: query,
      note: "search the messages",
      href: link("/messages", { q: query }),
    };
    return [...(await (await finder).find(query)), inMessages];
  }

  function search(query: string): void {
    const show = (result: typeof found.value): void => {
      if (latest.current !== searching) return;
      found.value = result;
      active.value = 0;
    };
    const searching = placesFor(query).then(
      (places) => show({ places }),
      (error) => show({ places: [], failure: messageOf(error) }),
    );
    latest.current = searching;
  }

  function open(place: Place | undefined): void {
    if (!place) return;
    onClose();
    go(place.href);
  }

  async function onKeyDown(event: KeyboardEvent): Promise<void> {
    const { length } = found.value.places;
    const step = { ArrowDown: 1, ArrowUp: length - 1 }[event.key];
    if (event.isComposing || (step === undefined && event.key !== "Enter")) return;
    event.preventDefault();
    await latest.current;
    if (step === undefined) open(found.value.places[active.value]);
    else if (length > 0) active.value = (active.value + step) % length;
  }

  return (
    <Modal title="Find" onTop onClose={onClose}>
      <div class={style.palette.head}>
        <Icon name="search" />
        <input
          class={style.palette.query}
          role="combobox"
          aria-label="Find an agent, channel, file or task"
          placeholder="Agent, channel, file or task"
          aria-expanded="true"
          aria-controls="found"
          aria-activedescendant={`found-${active.value}`}
          autocomplete="off"
          spellcheck={false}
          maxLength={LIMITS.labelLength}
          onInput={({ currentTarget }) => search(currentTarget.value.trim())}
          onKeyDown={onKeyDown}
        />
        <button type="button" class={style.palette.close} aria-label="Esc to close" onClick={onClose}>
          Esc
        </button>
      </div>
      <div ref={list} id="found" class={style.palette.list} role="listbox" aria-label="Results">
        {found.value.places.map((place, at) => (
          <button
            key={place.href}
            id={`found-${at}`}
            type="button"
            role="option"
            tabIndex={-1}
            class={style.place}
            aria-selected={at === active.value}
            onClick={() => open(place)}
          >
            <Icon name={place.icon} />
            <span class={style.place.name}>{highlighted(place)}</span>
            <span class={style.place.note}>{place.note}</span>
          </button>
        ))}
      </div>
      <p class={style.palette.foot} role="status">
        {found.value.failure ?? "↑ ↓ to choose, Enter to open. “signalbox index” adds a repository's files."}
      </p>
    </Modal>
  );
}
