import * as z from 'zod';
import { ConfigError } from '../../core/errors.js';
import { runThread, type ThreadContext } from '../../core/threads.js';
import { isTree, parseFile, readFile, type ConfigFile, type Tree } from './file.js';
import { kebab, parseConfig, schema, type Config } from './schema.js';
import { stateFolderFor } from './state-folder.js';

const WORKER = new URL('../../../dist/server/config/worker.js', import.meta.url);

/** The path of every setting, down to the sections that the operator names. */
export function settingPaths(shape: z.ZodRawShape = schema.shape): string[][] {
  return Object.entries(shape).flatMap(([key, type]) => {
    const inner = type instanceof z.ZodPrefault ? type.unwrap() : type;
    return inner instanceof z.ZodObject ? settingPaths(inner.shape).map((path) => [key, ...path]) : [[key]];
  });
}

function readEnvironment(environment: NodeJS.ProcessEnv): Tree {
  // Passed over like any other unknown variable, these would turn TLS off in silence.
  if (environment.DCHKD_SIBLING_TLS || environment.DCHKD_SIBLING_CA)
    throw new ConfigError(
      'DCHKD_SIBLING_TLS and DCHKD_SIBLING_CA are not settings: give tls or ca in an entry of upstreams',
    );
  let tree: Tree = {};
  for (const path of settingPaths()) {
    const value = environment[`DCHKD_${path.map(kebab).join('_').replaceAll('-', '_').toUpperCase()}`];
    if (value)
      tree = overlay(tree, path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value) as Tree);
  }
  return tree;
}

function overlay(base: Tree, top: Tree): Tree {
  const merged = { ...base };
  for (const [key, value] of Object.entries(top)) {
    if (value !== undefined)
      merged[key] = isTree(value) && isTree(base[key]) ? overlay(base[key], value) : value;
  }
  return merged;
}

/** Flags win over `DCHKD_*` variables, and those over the config file. */
export class ConfigSource {
  private readonly path: string | undefined;
  private readonly given: Tree;
  /** The file as it was last read. */
  private last: { bytes: Uint8Array; tree: Tree } | undefined;

  constructor(
    { config: path, ...flags }: Tree & { config?: string },
    private readonly environment = process.env,
  ) {
    this.path = path ?? environment.DCHKD_CONFIG;
    this.given = overlay(readEnvironment(environment), flags);
  }

  load(): Config {
    const file = this.path ? readFile(this.path) : undefined;
    this.last = file && { bytes: file.bytes, tree: parseFile(file) };
    return this.merge(this.given);
  }

  /**
   * The YAML of a thousand zones would hold up the answers, so a file that has changed is parsed on a thread.
   * A flag or a variable cannot be taken back, so now only the file can force.
   */
  async reload(context: ThreadContext): Promise<Config> {
    const file = this.path ? readFile(this.path) : undefined;
    if (file && !(this.last && Buffer.compare(file.bytes, this.last.bytes) === 0))
      this.last = { bytes: file.bytes, tree: await runThread<ConfigFile, Tree>(WORKER, file, context) };
    return this.merge({ ...this.given, force: undefined });
  }

  private merge(given: Tree): Config {
    const config = parseConfig(overlay(this.last?.tree ?? {}, given));
    const { files, reserved, premium, db } = this.given as Record<string, string | string[] | undefined>;
    const paths = [this.path, files, reserved, premium, db].flatMap((path) => path ?? []);
    return { ...config, state: config.state ?? stateFolderFor(paths, this.environment) };
  }
}
