import { toAscii } from '../core/names/name.js';
import type { SourceRecord } from './record.js';
import { isDottedName, registrableIn, wordsIn } from './spelling.js';

interface Word {
  word: string;
  line: number;
  path: string;
  reserved: boolean;
  onFound?: (name: string) => void;
  /** Whether any name counts, served or not. A price list is read before the zones are known. */
  inAnyZone?: boolean;
}

/** Keeps names taken that stand in text which could not be loaded. Each waits here until its zone is known. */
export class Salvage {
  /** Whether some word lay in no known zone. */
  hasMissed = false;
  private fresh: Word[] = [];
  private waiting: Word[] = [];

  constructor(private readonly isZone: (name: string) => boolean) {}

  /** A bare label counts only if it is first in a row of a reserved list, or alone in a data file. There it is under `zones`. */
  add(text: string, origin: Omit<Word, 'word'>, zones: readonly string[]): void {
    const words = wordsIn(text);
    const names = words.filter((word) => word.includes('.'));
    const label = origin.reserved || words.length === 1 ? toAscii(words[0] ?? '') : undefined;
    if (label && !label.includes('.')) {
      if (origin.reserved) names.push(label);
      else names.push(...zones.map((zone) => `${label}.${zone}`));
    }
    for (const word of names) this.fresh.push({ ...origin, word });
  }

  /** The records for what was added since the last call. With `keep`, words in no known zone wait for `finish`. */
  take(keep: boolean): Map<string, SourceRecord[]> {
    const byPath = new Map<string, SourceRecord[]>();
    for (const entry of this.fresh.splice(0)) {
      const { word, line, path, reserved, onFound, inAnyZone } = entry;
      const isZone = inAnyZone ? (zone: string) => isDottedName(`a.${zone}`) : this.isZone;
      const name = word.includes('.') ? registrableIn(word, isZone) : word;
      if (!name) {
        this.hasMissed = true;
        if (keep) this.waiting.push(entry);
        continue;
      }
      onFound?.(name);
      const records = byPath.get(path) ?? [];
      records.push(reserved ? { type: 'reserved', line, name } : { type: 'listing', line, name, stated: '' });
      byPath.set(path, records);
    }
    return byPath;
  }

  /** The records for the words that have waited. Call it once all zones are known. */
  finish(): Map<string, SourceRecord[]> {
    this.fresh = this.fresh.concat(this.waiting.splice(0));
    return this.take(false);
  }
}
