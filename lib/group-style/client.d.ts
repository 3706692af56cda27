declare module "*.module.css" {
  /** Class strings, and groups of them. A group that is also a class gives that class as a string. */
  export interface Style {
    // biome-ignore lint/suspicious/noExplicitAny: only the style sheet knows which names are classes and which groups
    readonly [name: string]: any;
  }

  /** The sheet's classes, in nested groups: `.card_title` is `style.card.title`. */
  export const style: Style;

  /** A copy of `style`, with the classes that `custom` has under the same keys added. */
  export function mergeStyle(custom?: Style | false | null): Style;

  const grouped: { style: Style; mergeStyle: typeof mergeStyle };
  export default grouped;
}

declare module "*.module.scss" {
  export * from "*.module.css";
  export { default } from "*.module.css";
}

declare module "*.module.sass" {
  export * from "*.module.css";
  export { default } from "*.module.css";
}

declare module "*.module.less" {
  export * from "*.module.css";
  export { default } from "*.module.css";
}

declare module "*.module.styl" {
  export * from "*.module.css";
  export { default } from "*.module.css";
}
