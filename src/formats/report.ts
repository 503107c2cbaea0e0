import type { LoadObserver } from '../core/log.js';
import { formatCount, quote } from '../core/text.js';
import type { FileState } from './input/quiet.js';

/** What reading one file showed. It is plain data, which threads pass on and the state folder keeps. */
export interface FileReport {
  reserved: boolean;
  /** As on `FileState`. */
  stamp: string | undefined;
  /** Undefined if the time is in the future, and so says nothing. */
  modifiedAt: number | undefined;
  /** The zones that it has an SOA record of, or names in. */
  zones: Record<string, ZoneMention>;
  skipped: number;
  /** The first few warnings, and how many there were. */
  warnings: string[];
  warningCount: number;
  usesNameColumn?: boolean;
  /** Names that it has delegations under, and that may be zones. */
  innerZones?: string[];
  prices?: PriceReport;
  /** Why the file was refused. */
  fault?: string;
}

export interface PriceReport {
  /** Which column was taken for what. */
  columns: string[];
  warnings: PriceWarning[];
  /** The last row, if it has no line end. */
  unterminated?: { line: number; entries: string[] };
}

/** It concerns `count` entries, and is given between `from` and `until`. */
export interface PriceWarning {
  message: string;
  count: number;
  from: number;
  until: number;
}

export interface ZoneMention {
  delegations: boolean;
  serial?: number;
  /** Whether the file has a domain in it. */
  hasNames?: boolean;
  /** Only for a zone file: whether its SOA record comes again after its names. */
  endsWithSoa?: boolean;
  /** Whether the file is enough to make it served. One with names in several zones is not. */
  opens?: boolean;
}

type Warned = Pick<LoadObserver, 'onWarning'>;

/** Warnings beyond these are only counted. */
const MAX_WARNINGS = 10;
/** Clocks of file servers differ a little. */
const SKEW_MS = 60_000;

export function startReport(
  path: string,
  reserved: boolean,
  { stamp, modifiedAt }: FileState,
  observer: LoadObserver,
): FileReport {
  const report = {
    reserved,
    stamp,
    modifiedAt: Math.min(modifiedAt, Date.now()),
    zones: {},
    skipped: 0,
    warnings: [],
    warningCount: 0,
  };
  if (modifiedAt <= Date.now() + SKEW_MS) return report;
  const time = new Date(modifiedAt).toISOString();
  addWarning(
    report,
    `${path}: its modification time, ${time}, is in the future, so it does not count as fresh`,
    observer,
  );
  return { ...report, modifiedAt: undefined };
}

export function addWarning(report: FileReport, message: string, observer: Warned): void {
  report.warningCount++;
  if (report.warningCount > MAX_WARNINGS) return;
  report.warnings.push(message);
  observer.onWarning(message);
}

export function countMoreWarnings(
  path: string,
  { warningCount }: Pick<FileReport, 'warningCount'>,
  observer: Warned,
): void {
  if (warningCount > MAX_WARNINGS)
    observer.onWarning(`${path}: ${formatCount(warningCount - MAX_WARNINGS)} more warnings or skipped lines`);
}

/** Gives a file's warnings again. They hold for as long as the file is unchanged. */
export function repeatWarnings(
  path: string,
  report: Pick<FileReport, 'warnings' | 'warningCount'>,
  observer: Warned,
): void {
  for (const message of report.warnings) observer.onWarning(message);
  countMoreWarnings(path, report, observer);
}

/** The warnings about prices that apply at this time. */
export function currentWarnings({ warnings = [] }: Partial<PriceReport> = {}): string[] {
  const now = Date.now();
  const current = warnings.filter(({ from, until }) => from <= now && now < until);
  const messages = new Map(current.map(({ message, count }) => [message, count]));
  return [...messages]
    .slice(0, MAX_WARNINGS)
    .map(([message, count]) => (count > 1 ? `${message} (${formatCount(count)} such names)` : message));
}

/** The warnings that need all files to have been read. A zone with no names is more often a failed export than a new registry. */
export function closingWarnings(
  reports: readonly Pick<FileReport, 'usesNameColumn' | 'innerZones'>[],
  nameColumn: string | undefined,
  emptyZones: readonly string[],
  isServed: (zone: string) => boolean,
): string[] {
  const warnings = emptyZones.map((zone) => `no file has a name under ${zone}, so all of it is available`);
  if (nameColumn !== undefined && !reports.some(({ usesNameColumn }) => usesNameColumn))
    warnings.push(`no table has names in the column ${quote(nameColumn)}, so --name-column changes nothing`);
  for (const { innerZones = [] } of reports) {
    const unserved = innerZones.filter((zone) => !isServed(zone));
    if (unserved.length > 0)
      warnings.push(
        `a zone file has delegations under ${unserved.join(', ')}; to sell names there, give ${unserved.map((zone) => `--zone ${zone}`).join(' ')}`,
      );
  }
  return warnings;
}
