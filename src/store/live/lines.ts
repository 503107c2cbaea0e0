// Changes as JSON lines. Whatever has arrived is committed at once, so the stream may last for ever.

import { ChangeError, DataError, StoreError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { formatCount, quote } from '../../core/text.js';
import { inChunks } from '../../db/database.js';
import type { ChangeResult } from './change.js';
import { checkChange, type CheckedChange } from './check.js';
import type { Committer } from './committer.js';

export type OnApplied = (change: CheckedChange, result: ChangeResult) => void;

interface Line {
  number: number;
  change: CheckedChange;
}

/** Stops at a bad line, with all lines before it applied, and none after it. */
export async function applyLines(
  input: AsyncIterable<Uint8Array>,
  committer: Committer,
  onApplied: OnApplied,
): Promise<void> {
  let number = 0;
  for await (const arrived of linesOf(input)) {
    for (const texts of inChunks(arrived, LIMITS.changesPerRequest)) {
      const lines: Line[] = [];
      try {
        for (const text of texts) {
          number++;
          const change = readLine(text, number);
          if (change) lines.push({ number, change });
        }
      } finally {
        // If this fails too, it does so at an earlier line, and that is the error to give.
        await commitLines(lines, committer, onApplied);
      }
    }
  }
}

/** The whole lines of each chunk. A line that is too long is given before its end has come. */
async function* linesOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of input) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    yield rest.length > LIMITS.lineCharacters ? [...lines, rest] : lines;
  }
  yield [rest + decoder.decode()];
}

function readLine(text: string, number: number): CheckedChange | undefined {
  if (text.length > LIMITS.lineCharacters)
    throw badLine(number, `it has over ${formatCount(LIMITS.lineCharacters)} characters`);
  if (text.trim() === '') return undefined;
  try {
    return checkChange(JSON.parse(text), number);
  } catch (error) {
    if (error instanceof SyntaxError) throw badLine(number, `${quote(text)} is not JSON`);
    if (!(error instanceof ChangeError)) throw error;
    throw badLine(
      number,
      error.field === undefined ? error.reason : `${quote(error.field)}: ${error.reason}`,
    );
  }
}

async function commitLines(
  lines: readonly Line[],
  committer: Committer,
  onApplied: OnApplied,
): Promise<void> {
  if (lines.length === 0) return;
  const first = lines[0].number;
  const last = lines[lines.length - 1].number;
  const [outcome] = await committer.commit([lines.map(({ change }) => change)]).catch((error: unknown) => {
    if (!(error instanceof StoreError)) throw error;
    throw new StoreError(
      `${error.message}; ${appliedBefore(first)}, and ${span(first, last)} not confirmed: go on from line ${first}`,
    );
  });
  if ('results' in outcome)
    return outcome.results.forEach((result, at) => onApplied(lines[at].change, result));
  await commitLines(lines.slice(0, outcome.index), committer, onApplied);
  throw badLine(lines[outcome.index].number, `"name": ${outcome.reason}`);
}

function badLine(number: number, reason: string): DataError {
  return new DataError(`line ${number}: ${reason}; ${appliedBefore(number)}`);
}

function appliedBefore(number: number): string {
  return `${number === 1 ? 'no line was' : span(1, number - 1)} applied`;
}

function span(first: number, last: number): string {
  return first === last ? `line ${first} was` : `lines ${first} to ${last} were`;
}
