/** The options of the webpack loader. */
export interface LoaderOptions {
  /** Where a class name is cut into groups: letters, digits, `-` and `_`. The default is `_`. */
  separator?: string | undefined;
}

/** The options of the plugin, for any bundler. */
export interface GroupStyleOptions extends LoaderOptions {
  /** The paths of the style sheets to group. The default is `*.module.css`, and its like for preprocessors. */
  include?: RegExp | undefined;
  /** The paths to leave alone. The default is `node_modules`, where packages expect their flat class maps. */
  exclude?: RegExp | undefined;
}

export interface Settings {
  separator: string;
  /** Whether the style sheet at this absolute path is to be grouped. */
  covers(path: string): boolean;
}

/** Imports worth resolving. One with a query, such as `?inline`, does not ask for a class map. */
export const STYLE_SHEET = /\.(css|less|sass|scss|styl|stylus|pcss|postcss|sss)$/;

export function readLoaderOptions(options: LoaderOptions): string {
  refuseUnknown(options, ["separator"]);
  const { separator = "_" } = options;
  if (typeof separator !== "string" || !/^[\w-]+$/.test(separator)) {
    throw new TypeError(`Invalid separator. Use letters, digits, "-" and "_", not ${JSON.stringify(separator)}.`);
  }
  return separator;
}

export function readPluginOptions(options: GroupStyleOptions = {}): Settings {
  refuseUnknown(options, ["separator", "include", "exclude"]);
  const { separator, include = /\.module\.\w+$/, exclude = /\/node_modules\// } = options;
  for (const [name, pattern] of Object.entries({ include, exclude })) {
    if (!(pattern instanceof RegExp)) throw new TypeError(`Invalid ${name}. Use a regular expression.`);
  }
  return {
    separator: readLoaderOptions({ separator }),
    covers(path) {
      const portable = path.replaceAll("\\", "/");
      // `search`, unlike `test`, keeps no state in a global expression.
      return STYLE_SHEET.test(portable) && portable.search(include) >= 0 && portable.search(exclude) < 0;
    },
  };
}

function refuseUnknown(options: object, known: string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new TypeError(`Unknown option ${JSON.stringify(unknown)}. group-style takes: ${known.join(", ")}.`);
  }
}
