// Builds the add-on. Failing to is not an error: the server then runs on node:dgram, and says so.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { installAddon } from './install.js';

const modified = (file) => statSync(join(import.meta.dirname, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function build() {
  if (process.platform !== 'linux') return 'it needs Linux';
  // npx installs a checkout again on every call, maybe while a server is using the add-on.
  const sources = readdirSync(import.meta.dirname).filter((file) => /\.(c|h|gyp)$/.test(file));
  if (sources.every((file) => modified(file) < modified('build/Release/batch.node'))) return undefined;
  // Headers beside the running Node save a download, and are sure to match it.
  const prefix = join(process.execPath, '..', '..');
  const local = existsSync(join(prefix, 'include/node/node_api.h')) ? [`--nodedir=${prefix}`] : [];
  const options = { cwd: import.meta.dirname, encoding: 'utf8' };
  const { status, error, stderr } = spawnSync('node-gyp', ['rebuild', '--loglevel=error', ...local], options);
  return status === 0 ? undefined : (error?.message ?? stderr);
}

const failure = build();
if (failure === undefined) installAddon();
else process.stderr.write(`dchkd: the native engine was not built, so node:dgram will serve: ${failure}\n`);
