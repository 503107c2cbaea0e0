import { DataError } from '../../core/errors.js';
import { toAscii } from '../../core/names/name.js';
import { openFile, peek, type OpenFile } from './bytes.js';
import { decodeText, LEGACY_ENCODING } from './decode.js';
import { findHeader } from './header.js';
import { readList } from './list.js';
import type { DateOrder, FileContext, Reader, SourceRecord } from './record.js';
import { readSerialization } from './serialization.js';
import { tableReader } from './table.js';
import { looksLikeZone, readZoneFile } from './zone-file.js';
import { ZoneRules } from './zone-rules.js';

export interface SourceOptions {
  files: string[];
  reserved: string[];
  zones: string[];
  skipInvalid: boolean;
  /** For text that is not Unicode. */
  encoding?: string;
  dateOrder?: DateOrder;
  /** Whether only names and statuses are wanted. Dates and hosts are then checked, and dropped. */
  namesOnly?: boolean;
}

export interface SourceListener {
  onWarning(message: string): void;
  /** `share` is from 0 to 1, over all files. */
  onProgress(path: string, share: number): void;
}

interface Source {
  path: string;
  reserved: boolean;
  file: OpenFile;
  text: AsyncIterable<string>;
  reader: Reader;
}

/** How much text the format is recognised from. */
const HEAD_CHARACTERS = 65_536;
/** Skipped lines beyond these are only counted. */
const MAX_WARNINGS = 10;

function recognise(head: string, reserved: boolean): Reader {
  if (/^\s*</.test(head)) return readSerialization;
  const lines = head.split('\n').map((line) => line.slice(0, 4096));
  if (looksLikeZone(lines)) return readZoneFile;
  const header = findHeader(lines);
  // In a list of reserved labels, a line that says "domain" is one of them.
  if (header && !(reserved && header.cells.length === 1 && toAscii(header.cells[0].trim())))
    return tableReader(header);
  return readList;
}

/** A set of data files, streamed as records. */
export class Sources {
  readonly rules: ZoneRules;
  skipped = 0;
  /** When each data file was last modified. Reserved lists do not age. */
  readonly modified = new Map<string, number>();

  constructor(
    private readonly options: SourceOptions,
    private readonly listener: SourceListener,
    knownZones: readonly string[] = [],
  ) {
    this.rules = new ZoneRules(options.zones, knownZones);
  }

  /** Zone files come first, whatever the order given, since they say what a list's names are part of. */
  async *read(): AsyncGenerator<{ path: string; records: SourceRecord[] }> {
    const sources: Source[] = [];
    try {
      for (const path of this.options.files) sources.push(await this.open(path, false));
      for (const path of this.options.reserved) sources.push(await this.open(path, true));
      sources.sort((a, b) => Number(b.reader === readZoneFile) - Number(a.reader === readZoneFile));
      const total = sources.reduce((sum, { file }) => sum + file.size, 0);
      let done = 0;
      for (const source of sources) {
        for await (const records of this.readOne(source)) {
          yield { path: source.path, records };
          this.listener.onProgress(source.path, Math.min(1, (done + source.file.position()) / total));
        }
        done += source.file.size;
      }
      for (const zone of this.rules.empty)
        this.listener.onWarning(`no file has a name under ${zone}, so all of it is available`);
    } finally {
      for (const { file } of sources) file.close();
    }
  }

  private async open(path: string, reserved: boolean): Promise<Source> {
    const file = await openFile(path);
    let warned = this.options.encoding !== undefined;
    const decoded = decodeText(file.chunks, this.options.encoding ?? LEGACY_ENCODING, () => {
      if (!warned)
        this.listener.onWarning(`${path} is not UTF-8, and is read as ${LEGACY_ENCODING} (see --encoding)`);
      warned = true;
    });
    const [chunks, text] = await peek(decoded, HEAD_CHARACTERS);
    const head = chunks.join('');
    if (!reserved) this.modified.set(path, file.modifiedAt);
    if (!head.includes('\0')) return { path, reserved, file, text, reader: recognise(head, reserved) };
    file.close();
    throw new DataError(`${path}: this is not a text file`);
  }

  private async *readOne({ path, reserved, text, reader }: Source): AsyncGenerator<SourceRecord[]> {
    const context = this.contextFor(path);
    let empty = true;
    for await (const records of reader(text, context)) {
      const admitted = reserved ? records.flatMap(toReserved) : this.rules.admit(records, context);
      empty &&= admitted.length === 0 && !records.some(({ type }) => type === 'zone');
      yield admitted;
    }
    if (empty && !reserved) throw new DataError(`${path}: the file holds no names`);
    this.rules.endFile(path);
  }

  private contextFor(path: string): FileContext {
    return {
      givenZones: this.options.zones,
      dateOrder: this.options.dateOrder,
      namesOnly: this.options.namesOnly ?? false,
      fatal: (line, reason) => new DataError(`${path}:${line}: ${reason}`),
      bad: (line, reason) => {
        if (!this.options.skipInvalid)
          throw new DataError(`${path}:${line}: ${reason} (use --skip-invalid to go on)`);
        if (++this.skipped <= MAX_WARNINGS) this.listener.onWarning(`${path}:${line}: skipped: ${reason}`);
      },
    };
  }
}

function toReserved({ type, name, line }: SourceRecord): SourceRecord[] {
  return name === undefined || type === 'zone' || type === 'address'
    ? []
    : [{ type: 'reserved', line, name }];
}
