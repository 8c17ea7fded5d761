// Turns measurements into the tables of docs/performance.md.
import type { Contest, Samples } from "./rounds.ts";

export interface Row {
  figure: string;
  unit: string;
  samples: Samples;
  goals?: Goal[];
}

/** A row that is yet to be measured. */
export type Figure = Omit<Row, "samples"> & Contest;

/** A bound on a contestant's median, or on the median of its ratio to a peer in the same round. */
export interface Goal {
  of: string;
  peer?: string;
  atLeast?: number;
  atMost?: number;
}

export function percentile(values: number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * percent / 100) - 1];
}

export function median(values: number[]): number {
  return percentile(values, 50);
}

/** How far the true median may lie from the measured one, as a share of it, with 95% confidence. */
export function margin(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  // How many values fall below the true median is a binomial count, whatever their distribution.
  const outside = Math.max(0, Math.floor(values.length / 2 - 0.98 * Math.sqrt(values.length)));
  return (sorted.at(-1 - outside)! - sorted[outside]) / 2 / median(values);
}

/** Markdown: a line for each contestant, with its median, its spread and how it stands to its goal. */
export function table(rows: Row[]): string {
  const lines = rows.flatMap(({ figure, unit, samples, goals = [] }) =>
    Object.entries(samples).map(([name, values], index) => [
      index === 0 ? `${figure}, ${unit}` : "",
      name,
      short(median(values)),
      values.length > 1 ? `${short(percentile(values, 25))}–${short(percentile(values, 75))}` : "",
      values.length > 1 ? String(values.length) : "",
      goals.filter(({ of }) => of === name).map((goal) => verdict(goal, samples)).join("; "),
    ])
  );
  const cells = [["figure", "of", "median", "middle half", "rounds", "target"], ...lines];
  const widths = cells[0].map((_, column) => Math.max(...cells.map((line) => line[column].length)));
  return cells.toSpliced(1, 0, widths.map((width) => "-".repeat(width)))
    .map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`).join("\n");
}

function verdict({ of, peer, atLeast, atMost }: Goal, samples: Samples): string {
  const values = samples[of].map((value, round) => peer ? value / samples[peer][round] : value);
  const value = median(values);
  // With fewer rounds, even their whole range gives less than 95% confidence.
  const doubt = values.length >= 6 ? ` ±${(margin(values) * 100).toFixed(0)}%` : "";
  const ratio = peer ? `${value.toFixed(2)}× ${peer}${doubt}` : "";
  if (atLeast === undefined && atMost === undefined) return ratio;
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  return `${ratio && `${ratio}, `}${atLeast === undefined ? `≤ ${atMost}` : `≥ ${atLeast}`}: ${met ? "met" : "MISSED"}`;
}

function short(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}
