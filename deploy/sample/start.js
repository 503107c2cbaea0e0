// What `npm start` runs: `dchkd serve` on the sample, with its database if the SQLite driver is installed.
import { join } from 'node:path';
import process from 'node:process';
import { loadDriver } from '../../dist/data/store/sqlite/connection.js';

const config = await loadDriver().then(
  () => 'dchkd.yaml',
  () => {
    process.stderr.write(
      'dchkd: SQLite is not installed, so the sample answers checks, and has no dreg1 records\n',
    );
    return 'no-database.yaml';
  },
);
const main = join(import.meta.dirname, '../../dist/cli/main.js');
process.argv.splice(1, 1, main, 'serve', '--config', join(import.meta.dirname, config));
await import('../../dist/cli/main.js');
