// What each file of measurements offers to main.ts.
import type { Row } from "./report.ts";

/** It has a test host to itself, so it need not stop what it starts. */
export interface Section {
  /** The names by which some of its figures can be asked for alone. */
  parts: string[];
  /** It loads the machine even between its turns, or times a machine at rest, so no other host may run beside it. */
  alone?: boolean;
  measure(wanted: Set<string>): Promise<Row[]>;
}

/** What a section says at the end of each of its turns. */
export interface Report {
  /** The share of its time that it has used. */
  done: number;
  /** Present in the last. */
  rows?: Row[];
}
