import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { LoadObserver } from '../../core/log.js';
import type { Database } from '../../db/database.js';
import { openDatabase } from '../../db/drivers.js';
import type { ImportOptions, ImportSummary } from './options.js';
import { importFiles, type Preview } from './import.js';
import { prepareSchema } from '../schema.js';
import { Store } from '../store.js';

/** Works out an import without writing. It neither makes a database nor migrates one. */
export async function previewImport(
  location: string,
  options: ImportOptions,
  listener: LoadObserver,
  preview: Preview,
): Promise<ImportSummary> {
  const run = (database: Database): Promise<ImportSummary> =>
    importFiles(database, options, listener, preview);
  if (location.includes('://') || existsSync(location)) {
    const database = await openDatabase(location, 'write');
    try {
      if (await database.hasTable('registry')) {
        await prepareSchema(database, 'read');
        return await run(database);
      }
    } finally {
      await database.close();
    }
  }
  const folder = await mkdtemp(join(tmpdir(), 'dchkd-'));
  try {
    return await Store.use(join(folder, 'empty.db'), 'create', ({ database }) => run(database));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
