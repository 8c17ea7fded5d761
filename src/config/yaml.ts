// Reads YAML: the settings with the line of each, and single values of other files.
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { Problem, reason } from "../system/errors.ts";
import { canonicalKey } from "./fields.ts";

export interface YamlFile {
  /** Tables, lists, text and null. Numbers and booleans stay text, for the settings' own fields to read. */
  value: unknown;
  /** The line of the setting at `path`, or of the closest one around it. */
  lineOf(path: unknown[]): number;
}

export function parseYaml(source: string, file: string): YamlFile {
  const lines = new LineCounter();
  // Text pasted from a web page is indented with no-break spaces.
  const text = source.replaceAll("\u00a0", " ");
  const document = parseDocument(text, { schema: "failsafe", merge: true, lineCounter: lines, prettyErrors: false });
  const fix = "correct the YAML there. Indent with spaces, and quote a value that starts with *, [, { or @.";
  const [error] = document.errors;
  if (error) throw new Problem(`${file}, line ${lines.linePos(error.pos[0]).line}: ${error.message}.`, fix);

  visit(document, {
    Alias(_key, alias) {
      if (alias.resolve(document)) return;
      const { line } = lines.linePos(alias.range?.[0] ?? 0);
      throw new Problem(`${file}, line ${line}: YAML reads *${alias.source} as a reference, and finds none.`, fix);
    },
    Scalar(key, scalar) {
      if (key !== "key" && scalar.type === "PLAIN" && /^(|~|null)$/i.test(String(scalar.value))) scalar.value = null;
    },
  });

  const lineOf = (path: unknown[]): number => {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node)
        ? node.items.find(({ key }) => isScalar(key) && canonicalKey(String(key.value)) === canonicalKey(String(step)))
        : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const marker = pair?.key ?? node;
      if (isNode(marker)) offset = marker.range?.[0] ?? offset;
    }
    return lines.linePos(offset).line;
  };

  try {
    return { value: document.toJS(), lineOf };
  } catch (cause) {
    throw new Problem(`${file}: ${reason(cause)}.`, fix);
  }
}

/** A top-level key's value, if that is text. Mistakes elsewhere in the file are not this reader's to report. */
export function topLevelText(source: string, key: string): string | undefined {
  const value = parseDocument(source).get(key);
  return typeof value === "string" ? value : undefined;
}

/** The first profile that a compose file gives each of these services. */
export function profilesIn(source: string, services: string[]): string[] {
  try {
    const found = parseDocument(source, { schema: "failsafe", merge: true }).toJS().services;
    return services.map((name) => found[name]?.profiles?.[0]).filter((profile) => /^\w[\w.-]*$/.test(profile ?? ""));
  } catch {
    return []; // Not this reader's to report.
  }
}
