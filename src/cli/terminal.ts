import { once } from 'node:events';
import { basename } from 'node:path';
import type { LoadObserver } from '../core/log.js';
import { printable } from '../core/text.js';

const COLOURS = { red: 31, green: 32, yellow: 33, magenta: 35, bold: 1, dim: 2 };

export type Colour = keyof typeof COLOURS;

export function paint(colour: Colour, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

/** The columns that text takes on a terminal. */
export function widthOf(text: string): number {
  return [...text.replace(/\p{M}/gu, '').replace(WIDE, '..')].length;
}

/** The lines of a table, with its columns lined up. */
export function tabulate(rows: readonly string[][]): string[] {
  const widths = rows[0]?.map((_, column) =>
    rows.reduce((most, row) => Math.max(most, widthOf(row[column])), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, column) => cell + ' '.repeat(widths[column] - widthOf(cell)))
      .join('  ')
      .trimEnd(),
  );
}

/** Writes to standard output, and waits for a slow reader. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

/** JSON that is safe on a terminal too: JSON.stringify leaves C1 controls as they are. */
export function toJson(value: unknown, indent?: number): string {
  return `${printableLines(JSON.stringify(value, undefined, indent))}\n`;
}

export function printableLines(text: string): string {
  return text.split('\n').map(printable).join('\n');
}

/** One line on standard error that is written over, shown only on a terminal. The cursor stays at its start. */
export function showStatus(text: string): void {
  if (process.stderr.isTTY)
    process.stderr.write(`\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}\r`);
}

const BAR_WIDTH = 20;
let shownAt = 0;

export function showProgress(path: string, share: number | undefined): void {
  if (share === 1) return showStatus('');
  if (performance.now() - shownAt < 100) return;
  shownAt = performance.now();
  const bar = '#'.repeat(BAR_WIDTH * (share ?? 0)).padEnd(BAR_WIDTH, '-');
  showStatus(
    `loading ${basename(path)}${share === undefined ? '' : ` [${bar}] ${Math.floor(share * 100)}%`}`,
  );
}

export function warn(message: string): void {
  process.stderr.write(`dchkd: ${printable(message)}\n`);
}

/** Shows how the reading of data files goes. */
export const TERMINAL_OBSERVER: LoadObserver = {
  onWarning: warn,
  onProgress: showProgress,
};
