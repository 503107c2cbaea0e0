import type { DataFileOptions } from '../../formats/data-files.js';

/** The settings on files, under the keys of the config. Each path is a file or a folder, and a list's may have `{zone}`. */
export interface FileSettings extends DataFileOptions {
  premium: readonly string[];
  zonePrices?: string;
  /** With a database, the data files and the reserved lists are imported, and only prices are served from files. */
  db?: string;
}

/** Only those that a reader of data files takes. They are sent to threads, and the saved state has a digest of them. */
export function dataFilesOf(settings: DataFileOptions): DataFileOptions {
  const { files, reserved, zones, skipInvalid, encoding, dateOrder, nameColumn, withdrawnColumn } = settings;
  return { files, reserved, zones, skipInvalid, encoding, dateOrder, nameColumn, withdrawnColumn };
}
