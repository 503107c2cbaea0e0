import { workOnThread } from '../../core/threads.js';
import type { ImportOptions } from './options.js';
import { importFiles } from './import.js';
import { Store } from '../store.js';

export type ImportTask = ImportOptions & { db: string };

workOnThread(({ db, ...options }: ImportTask, listener) =>
  Store.use(db, 'create', ({ database }) => importFiles(database, options, listener)),
);
