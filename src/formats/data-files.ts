import { setMaxListeners } from 'node:events';
import { basename } from 'node:path';
import { DataError } from '../core/errors.js';
import type { LoadObserver } from '../core/log.js';
import { zoneNamedBy } from './folder.js';
import { explainFileError } from './input/bytes.js';
import { verifyChecksum } from './input/checksum.js';
import { splitLines } from './input/decode.js';
import { checkUnchanged, stateOf, type FileState } from './input/quiet.js';
import type { DateOrder, FileContext, Format, SourceRecord } from './record.js';
import { addWarning, countMoreWarnings, startReport, type FileReport } from './report.js';
import { Salvage } from './salvage.js';
import { openParts, type OpenPart } from './open.js';
import { wordsIn } from './spelling.js';
import { findTable } from './table/header.js';
import { findLayout } from './table/layout.js';
import { isComment, laterNamesIn } from './table/sample.js';
import { ServedZones } from './served-zones.js';
import { ZONE_FORMAT } from './zone/reader.js';

export interface DataFileOptions {
  files: string[];
  reserved: string[];
  /** Those of `files` that were found in a folder, and not given by their own paths. */
  inFolders?: string[];
  zones: string[];
  skipInvalid: boolean;
  /** For text that is not Unicode. */
  encoding?: string;
  dateOrder?: DateOrder;
  /** The heading or the number of the column of names. */
  nameColumn?: string;
  /** The heading of the column that marks withdrawn names. */
  withdrawnColumn?: string;
  /** Whether only names and statuses are wanted. Dates and hosts are then checked, and dropped. */
  namesOnly?: boolean;
  /** As on `FileContext`. */
  packsLabels?: boolean;
  /** Whether the reserved lists are lists of premium names. Their records are passed on as they are. */
  priced?: boolean;
  /** Whether those are the standard prices, with a row for each zone. */
  listsZones?: boolean;
  /** By the path of a list, the zone that its bare labels are under. */
  boundTo?: Partial<Record<string, string>>;
}

/** What is known before the files are read. */
interface Background {
  /** Zones that are served whatever the files say. */
  zones?: readonly string[];
  /** The zones of data that a refused load can fall back on. With these, a fault is noted and the reading goes on. */
  fallbackZones?: readonly string[];
}

export interface Batch {
  path: string;
  records: SourceRecord[];
}

interface Opened {
  path: string;
  report: FileReport;
  part: OpenPart;
}

/** A set of data files, streamed as records. */
export class DataFiles {
  readonly rules: ServedZones;
  readonly reports = new Map<string, FileReport>();
  private readonly salvage: Salvage;
  private hasLists = false;
  /** Whether a file that is yet to be read may add a zone. */
  private zonesMayGrow = true;

  constructor(
    private readonly options: DataFileOptions,
    private readonly observer: LoadObserver,
    private readonly background: Background = {},
  ) {
    const fallback = new Set(background.fallbackZones);
    this.rules = new ServedZones(options.zones, background.zones ?? []);
    this.salvage = new Salvage((name) => this.rules.zones.has(name) || fallback.has(name));
  }

  get skipped(): number {
    return [...this.reports.values()].reduce((sum, { skipped }) => sum + skipped, 0);
  }

  /** Whether some of the text might have been read otherwise if more zones had been served. */
  get dependsOnZones(): boolean {
    const isDoubtful = [...this.reports.values()].some(
      ({ fault, warningCount }) => fault ?? warningCount > 0,
    );
    return this.hasLists && (isDoubtful || this.salvage.hasMissed);
  }

  /** Throws FileChanged, in place of any other fault, if a file changed meanwhile. */
  async *read(): AsyncGenerator<Batch> {
    const states = new Map<string, FileState>();
    for (const path of [...this.options.files, ...this.options.reserved])
      states.set(path, await stateOf(path));
    const closing = new AbortController();
    setMaxListeners(0, closing.signal);
    try {
      for await (const batch of this.readAll(states, closing.signal)) yield this.bind(batch);
    } catch (error) {
      await checkUnchanged(states);
      throw error;
    } finally {
      closing.abort();
    }
    await checkUnchanged(states);
  }

  /** What a store knows a reserved list by. The lists of `{zone}/reserved.txt` differ only in their zones. */
  listNameOf(path: string): string {
    const zone = this.options.boundTo?.[path];
    return zone === undefined || zone === zoneNamedBy(path) ? basename(path) : `${zone}/${basename(path)}`;
  }

  /** Throws the error, unless there is data to fall back on. */
  refuse(report: FileReport, error: unknown): void {
    if (!this.background.fallbackZones || !(error instanceof DataError)) throw error;
    report.fault ??= error.message;
  }

  private bind({ path, records }: Batch): Batch {
    const zone = this.options.boundTo?.[path];
    if (zone === undefined) return { path, records };
    const bound = records.map((record) =>
      record.type !== 'labels' && record.name?.includes('.') === false
        ? { ...record, name: `${record.name}.${zone}` }
        : record,
    );
    return { path, records: bound };
  }

  private async *readAll(states: ReadonlyMap<string, FileState>, signal: AbortSignal): AsyncGenerator<Batch> {
    const { observer, options } = this;
    const total = [...states.values()].reduce((sum, { size }) => sum + size, 0);
    const opened: Opened[] = [];
    let done = 0;
    for (const [path, state] of states)
      opened.push(
        ...(await this.open(path, state, signal, (octets) => {
          done += octets;
        })),
      );

    // Zone files come first, since they say what a list's names are part of, and reserved lists last.
    const turn = ({ report, part }: Opened): number => (report.reserved ? 2 : part.kind === 'zone' ? 0 : 1);
    const filled = new Set<string>();
    this.hasLists = opened.some(({ part }) => part.kind !== 'zone');
    this.zonesMayGrow = options.zones.length === 0 || opened.some(({ part }) => part.kind !== 'table');
    for (const item of opened.sort((a, b) => turn(a) - turn(b))) {
      for await (const batch of this.readPart(item, () => filled.add(item.path))) {
        yield batch;
        observer.onProgress(item.path, total > 0 ? Math.min(1, done / total) : undefined);
      }
    }
    yield* this.salvaged(this.salvage.finish());

    for (const [path, report] of this.reports) {
      if (!filled.has(path)) this.refuse(report, new DataError(`${path}: the file holds no names`));
      countMoreWarnings(path, report, observer);
    }
  }

  private async open(
    path: string,
    state: FileState,
    signal: AbortSignal,
    onRead: (octets: number) => void,
  ): Promise<Opened[]> {
    const { observer, options } = this;
    const report = startReport(path, !options.files.includes(path), state, observer);
    this.reports.set(path, report);
    if (state.stamp)
      await verifyChecksum(path, signal).catch((error) => this.refuse(report, explainFileError(path, error)));
    const onWarning = (message: string): void => addWarning(report, message, observer);
    const parts = await openParts(path, {
      encoding: options.encoding,
      isPipe: state.isPipe,
      signal,
      onWarning,
      onRead,
    }).catch((error) => this.refuse(report, error));
    return parts?.map((part) => ({ path, report, part })) ?? [];
  }

  private async *readPart(item: Opened, onFilled: () => void): AsyncGenerator<Batch> {
    const { path, report, part } = item;
    const { rules } = this;
    const context = this.contextFor(item);
    if (part.optional && findTable(part.lines, context).data.length === 0) {
      addWarning(
        report,
        `${part.label}: the sheet has no names at its top, so it is not read`,
        this.observer,
      );
      yield* this.skim(item, context, (line) => (report.reserved ? '' : line), 'a sheet that is not read');
      return;
    }
    rules.beginFile(this.options.inFolders?.includes(path) ? { namedFor: zoneNamedBy(path) } : undefined);
    let format: Format | undefined;
    try {
      format = await this.formatOf(item, context);
      let empty = true;
      for await (const records of format.read(part.text, context)) {
        const admitted = context.priced
          ? records
          : report.reserved
            ? rules.admitReserved(records, context)
            : rules.admit(records, context);
        empty &&= admitted.length === 0 && !records.some(({ type }) => type === 'zone');
        yield { path, records: admitted };
        yield* this.salvaged(this.salvage.take(this.zonesMayGrow));
      }
      if (empty) this.reportEmpty(item);
      onFilled();
    } catch (error) {
      this.refuse(report, error);
      yield* this.skim(
        item,
        context,
        format?.skim(context) ?? ((line) => (isComment(line) ? laterNamesIn(line) : line)),
      );
    }
    const inner = rules.takeInnerZones();
    if (inner.length > 0) report.innerZones = [...(report.innerZones ?? []), ...inner];
    for (const [zone, mention] of rules.endFile(part.label)) {
      const earlier = Object.hasOwn(report.zones, zone) ? report.zones[zone] : mention;
      const hasNames = mention.hasNames === true || earlier.hasNames;
      report.zones[zone] = {
        ...(mention.delegations ? mention : earlier),
        hasNames,
        opens: mention.opens === true || earlier.opens,
      };
    }
  }

  private async formatOf({ report, part: { kind, lines } }: Opened, context: FileContext): Promise<Format> {
    if (kind === 'zone') return ZONE_FORMAT;
    if (kind === 'icann') return (await import('./icann-list.js')).ICANN_LIST_FORMAT;
    if (kind !== 'table') return (await import('./serialization.js')).SERIALIZATION_FORMAT;
    const layout = findLayout(lines, this.options.nameColumn, context);
    report.usesNameColumn ||= layout.chosen;
    return (await import('./table/reader.js')).tableFormat(layout);
  }

  /** A failed export leaves an empty file. A reserved list that is meant to be empty can say so in a comment. */
  private reportEmpty({ report, part }: Opened): void {
    const { priced, listsZones } = this.options;
    const list = `${listsZones ? 'price' : priced ? 'premium' : 'reserved'} list is empty: it`;
    const message = `${part.label}: the ${report.reserved ? list : 'file'} holds no names`;
    if (!report.reserved) throw new DataError(message);
    if (!part.lines.some(isComment))
      throw new DataError(`${message} (if that is meant, say so in a # comment)`);
    addWarning(report, message, this.observer);
  }

  /** Keeps the names taken that stand in a refused file, or in a sheet that is not read. */
  private async *skim(
    item: Opened,
    context: FileContext,
    pick: (line: string) => string,
    where?: string,
  ): AsyncGenerator<Batch> {
    let line = 0;
    try {
      for await (const lines of splitLines(item.part.reread() ?? item.part.text, context, true)) {
        for (const text of lines.map(pick)) {
          if (where) context.doubt(++line, text, where);
          else this.keepNames(text, item, ++line, []);
        }
        yield* this.salvaged(this.salvage.take(where !== undefined));
      }
    } catch (error) {
      this.refuse(item.report, error);
    }
  }

  private keepNames(text: string, { path, report }: Opened, line: number, zones: readonly string[]): void {
    const { priced, listsZones } = this.options;
    const origin = { path, line, reserved: report.reserved, inAnyZone: priced };
    this.salvage.add(listsZones ? text.replace(/^\W+/, '') : text, origin, zones);
  }

  private *salvaged(byPath: ReadonlyMap<string, SourceRecord[]>): Generator<Batch> {
    for (const [path, records] of byPath) yield { path, records };
  }

  private contextFor(item: Opened): FileContext {
    const { path, report, part } = item;
    const { options, observer, rules } = this;
    const { reserved } = report;
    const at = (line: number, text: string): string => `${part.label}:${line}: ${text}`;
    const warn = (line: number, message: string): void => addWarning(report, at(line, message), observer);
    return {
      reserved,
      priced: options.priced ?? false,
      listsZones: options.listsZones ?? false,
      givenZones: options.zones,
      dateOrder: options.dateOrder,
      withdrawnColumn: options.withdrawnColumn,
      namesOnly: options.namesOnly ?? false,
      packsLabels: options.packsLabels === true && !reserved,
      isZone: (name) => rules.zones.has(name),
      reread: () => part.reread(),
      warn,
      fatal: (line, reason) => new DataError(at(line, reason)),
      doubt: (line, text, where) => {
        const onFound = (name: string): void =>
          warn(line, `${name} stands in ${where}, and is kept off sale`);
        for (const word of wordsIn(text).filter((found) => found.includes('.')))
          this.salvage.add(word, { path, line, reserved, onFound }, []);
      },
      bad: (line, reason, text = '') => {
        if (options.skipInvalid) {
          report.skipped++;
          warn(line, `skipped: ${reason}`);
        } else if (!report.fault)
          this.refuse(report, new DataError(at(line, `${reason} (use --skip-invalid to go on)`)));
        this.keepNames(text, item, line, rules.likelyZones);
      },
    };
  }
}
