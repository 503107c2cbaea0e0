import { FileChanged } from '../../core/errors.js';
import type { LoadObserver } from '../../core/log.js';
import { registration, RESERVATION, type NameStatus } from '../../core/status/name-status.js';
import { ROOT, type Snapshot, type SnapshotImage } from '../../core/snapshots/snapshot.js';
import { Snapshots } from '../../core/snapshots/snapshots.js';
import { toText } from '../../core/status/status.js';
import { runSteps } from '../../core/steps.js';
import { LabelField } from '../../protocol/codec/structs.js';
import { isDelegated, statedOf } from '../../protocol/dreg/domain-record.js';
import type { SourceRecord } from '../../formats/record.js';
import type { FileReport } from '../../formats/report.js';
import { DataFiles, type DataFileOptions } from '../../formats/data-files.js';
import type { Listed } from './listing.js';

export interface FileTask extends Listed {
  /** An entry of a price list whose line is wanted. */
  sought?: string;
  /** All that decides how a file is read, but for the zones that others serve. */
  recipe: DataFileOptions;
  /** The zones that other sources serve, and those that the file has had. */
  known: string[];
  own: string[];
  /** A fault is thrown at once. Otherwise it is reported, and the names that can be found in the file are read. */
  isTrial: boolean;
}

export interface ParsedFile {
  snapshots: SnapshotImage[];
  report: FileReport;
  /** The zones that only its names suggest. */
  inferred: string[];
  /** Whether it has to be read again when `known` changes. */
  dependsOnZones: boolean;
  /** Whether it changed while it was read. That is its fault, and the names that were found still count. */
  hasChanged?: boolean;
  soughtLine?: number;
}

/** Reads one file of any kind into a snapshot for each zone that it speaks of. Its warnings are in the report. */
export async function readFile(
  { path, kind, isInFolder, recipe, known, own, isTrial, boundTo, isStandard = false, sought }: FileTask,
  { onProgress }: LoadObserver,
): Promise<ParsedFile> {
  const listener = { onProgress, onWarning: () => undefined };
  const [files, reserved] = kind === 'names' ? [[path], []] : [[], [path]];
  const inFolders = isInFolder ? files : [];
  const options = {
    ...recipe,
    files,
    reserved,
    inFolders,
    namesOnly: true,
    packsLabels: true,
    priced: kind === 'prices',
    listsZones: isStandard,
    boundTo: { [path]: boundTo },
  };
  const sources = new DataFiles(options, listener, {
    zones: known,
    fallbackZones: isTrial ? undefined : own,
  });
  const { rules } = sources;
  const had = new Set(own);
  const snapshots = new Snapshots({
    has: (zone) => (kind === 'names' ? rules.touched.has(zone) || had.has(zone) : zone === boundTo),
  });
  const prices =
    kind === 'prices'
      ? new (await import('../../formats/prices/list.js')).PriceList(path, recipe.dateOrder, isStandard)
      : undefined;
  let change: FileChanged | undefined;
  try {
    for await (const { records } of sources.read()) {
      if (prices) records.forEach((record) => prices.add(record));
      else records.forEach((record) => add(record, snapshots));
    }
  } catch (error) {
    if (!(error instanceof FileChanged)) throw error;
    change = error;
  }
  const report = sources.reports.get(path) as FileReport;
  if (change) report.fault = change.message;
  if (prices) snapshots.of(boundTo ?? ROOT);
  report.prices = prices?.fill(snapshots);
  const mentions = Object.entries(report.zones);
  for (const [zone] of mentions) snapshots.of(zone);
  await runSteps(snapshots.seal());
  return {
    snapshots: snapshots.images,
    report,
    inferred: [...rules.inferred.keys()],
    dependsOnZones: !prices && (sources.dependsOnZones || mentions.some(([, { opens }]) => !opens)),
    hasChanged: change !== undefined,
    soughtLine: sought === undefined ? undefined : prices?.lineOf(sought),
  };
}

function add(record: SourceRecord, snapshots: Snapshots): void {
  if (record.type === 'labels') return addLabels(record.labels, snapshots.of(record.zone));
  const status = statusIn(record);
  if (status !== undefined && record.name) snapshots.add(record.name, status);
}

const DELEGATION = registration('', true);

function addLabels(labels: Int32Array, snapshot: Snapshot): void {
  for (let at = 0; at < labels.length; at += LabelField.Packed + labels[at + LabelField.Words]) {
    const status = labels[at + LabelField.IsDelegated] ? DELEGATION : RESERVATION;
    snapshot.addPacked(
      labels[at + LabelField.Hash],
      labels,
      at + LabelField.Packed,
      labels[at + LabelField.Words],
      status,
    );
  }
}

function statusIn(record: SourceRecord): NameStatus | undefined {
  if (record.type === 'delegation') return DELEGATION;
  if (record.type === 'listing') return registration(record.stated);
  if (record.type !== 'entity') return record.type === 'reserved' ? RESERVATION : undefined;
  const { entity } = record;
  const facets =
    entity.kind === 'domain' ? { dreg: entity } : entity.kind === 'dchkDomain' ? { dchk: entity } : {};
  return registration(toText(statedOf(facets)), isDelegated(facets));
}
