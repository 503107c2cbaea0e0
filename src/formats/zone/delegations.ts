import { LIMITS } from '../../core/limits.js';
import { threadSeed } from '../../core/table/hash.js';
import { Codec } from '../../protocol/codec.js';
import { RunField } from '../../protocol/codec/structs.js';

/** Where the codec's memory has the run, the text, and the labels. A label takes at most three times the room of its line. */
const RUN = 0;
const TEXT = 1024;
const TEXT_OCTETS = 1 << 20;
const LABELS = 2 * TEXT_OCTETS;

/** What a run of plain lines held. */
export interface Run {
  /** Where it ends in the text. */
  end: number;
  lines: number;
  /** The owner of its last line. */
  owner: string;
  /** As `LabelField` lays them out, hashed with this thread's seed. */
  labels: Int32Array;
}

/** One for the thread, with the text that its memory holds. */
let codec: Codec | undefined;
let loaded = '';

function load({ bytes }: Codec, text: string): void {
  let length = bytes.write(text, TEXT, TEXT_OCTETS);
  // With one octet for each character, a place in the memory is the same place in the text. A quote ends a run.
  if (length !== text.length) length = bytes.write(text.replace(/[\x80-\uffff]/g, '"'), TEXT, TEXT_OCTETS);
  bytes[TEXT + length] = 0;
  loaded = text;
}

/**
 * Reads the plain delegations directly under one zone, and what signs them, from `at` on. That is nearly all of a
 * registry's file, and no name of it becomes a string. Undefined if the line at `at` is for the general reader.
 */
export function readDelegations(text: string, at: number, zone: string, isOrigin: boolean): Run | undefined {
  if (at === text.length || 3 * text.length > TEXT_OCTETS) return undefined;
  codec ??= new Codec();
  if (text !== loaded) load(codec, text);
  const { bytes, words, run } = codec;
  const field = (offset: RunField): number => words[(RUN + offset) >> 2];
  words[(RUN + RunField.LongestLine) >> 2] = LIMITS.lineCharacters;
  words[(RUN + RunField.IsOrigin) >> 2] = Number(isOrigin);
  words[(RUN + RunField.SuffixLength) >> 2] = bytes.write(`.${zone}.`, RUN + RunField.Suffix);
  run.setSeed(threadSeed[0], threadSeed[1]);

  const end = run.readDelegations(RUN, TEXT + at, LABELS) - TEXT;
  if (end === at) return undefined;
  const owner = field(RunField.Owner);
  const label = bytes.toString('latin1', owner, owner + field(RunField.LabelLength)).toLowerCase();
  const labels = words.slice(LABELS >> 2, field(RunField.OutEnd) >> 2);
  return { end, lines: field(RunField.Lines), owner: `${label}.${zone}`, labels };
}
