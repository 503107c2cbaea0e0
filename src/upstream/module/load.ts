import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { abortable } from '../../client/waiting.js';
import { codeOf, ConfigError } from '../../core/errors.js';
import type { ModuleChecker, UpstreamModule } from './contract.js';

interface Settings {
  name: string;
  module: string;
  options: Record<string, unknown>;
}

export interface LoadedModule {
  settings: Settings;
  code: string;
  checker: ModuleChecker;
}

const LOADING_MS = 10_000;

let loads = 0;

/** Returns `earlier` if nothing has changed. Its ConfigError never quotes what the module threw, which may hold a secret. */
export async function loadModule(settings: Settings, earlier?: LoadedModule): Promise<LoadedModule> {
  const { name, module: path, options } = settings;
  const refuse = (problem: string): ConfigError => new ConfigError(`upstream ${name}: ${path}: ${problem}`);
  let code: string;
  try {
    code = readFileSync(path, 'utf8');
  } catch (error) {
    throw refuse(codeOf(error) === 'ENOENT' ? 'no such file' : `it cannot be read (${codeOf(error)})`);
  }
  if (earlier?.code === code && isDeepStrictEqual(earlier.settings, settings)) return earlier;

  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), LOADING_MS);
  const attempt = <T>(work: Promise<T>, problem: string): Promise<T> =>
    abortable(work, deadline.signal).catch(() => {
      throw refuse(deadline.signal.aborted ? `it did not load in ${LOADING_MS / 1000} seconds` : problem);
    });
  try {
    // Node keeps what it has imported by URL, and a failure too.
    const url = `${pathToFileURL(path).href}?load=${++loads}`;
    const importing = import(url) as Promise<{ default?: UpstreamModule }>;
    const { default: create } = await attempt(
      importing,
      'it cannot be imported (run it with node to see why)',
    );
    if (typeof create !== 'function') throw refuse('its default export is not a function');
    const creating = Promise.resolve({ ...options }).then(create);
    const checker = await attempt(creating, 'its default export threw an error (check its options)');
    if (typeof checker?.check !== 'function')
      throw refuse('its default export returned nothing with check()');
    return { settings, code, checker };
  } finally {
    clearTimeout(timer);
  }
}
