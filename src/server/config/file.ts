// A config file, from its bytes to a tree with keys in camelCase and absolute paths.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import type * as Yaml from 'yaml';
import { decodeWhole, isUndecoded, NOT_UTF8 } from '../../core/encoding.js';
import { codeOf, ConfigError, messageOf } from '../../core/errors.js';
import { kebab, NAMED_SECTIONS } from './schema.js';

export interface ConfigFile {
  path: string;
  bytes: Uint8Array;
}

export type Tree = Record<string, unknown>;

/** Keys whose values are paths, which in a file are relative to that file. */
const PATH_KEYS = [
  'files',
  'reserved',
  'premium',
  'zonePrices',
  'idnTables',
  'db',
  'state',
  'cert',
  'key',
  'clientCa',
  'ca',
  'passwordFile',
  'secretFile',
  'tokenFile',
  'rdapBootstrap',
  'module',
];

/** Enough for each of many zones to use several anchors. It bounds what aliases of aliases can grow to. */
const MAX_ALIASES = 100_000;

export function isTree(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function normalize(value: unknown, key: string, directory: string): unknown {
  // A module gets its options as they are written.
  if (key === 'options') return value ?? undefined;
  if (Array.isArray(value)) return value.map((item) => normalize(item, key, directory));
  if (key === 'state' && value === 'off') return value;
  if (typeof value === 'string' && PATH_KEYS.includes(key) && !value.includes('://'))
    return resolve(directory, value);
  if (!isTree(value)) return value;
  const named = NAMED_SECTIONS.includes(key);
  const camel = (name: string): string =>
    name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
  // A section whose lines are all commented out is null.
  const entries = Object.entries(value).filter(([, item]) => item !== null);
  return Object.fromEntries(
    entries.map(([name, item]) => [
      named ? name : camel(name),
      // In a feed, `reserved` and `premium` are queries.
      normalize(
        item,
        named || (key === 'feeds' && ['reserved', 'premium'].includes(name)) ? '' : camel(name),
        directory,
      ),
    ]),
  );
}

/** The parser quotes the value that it stumbles on, with or without the first character. */
function withoutSecrets(message: string, text: string): string {
  const secrets = [
    ...text.matchAll(/\b(write-?token|token|secret|sql|password|api[-_]?key)["']?\s*:\s*\S(\S{1,8})/gi),
  ];
  const [, key] = secrets.find(([, , start]) => message.includes(start)) ?? [];
  return key ? `the value of ${kebab(key)} is not valid YAML: put it in single quotes` : message;
}

export function readFile(path: string): ConfigFile {
  try {
    return { path, bytes: readFileSync(path) };
  } catch (error) {
    throw new ConfigError(`${path}: ${codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error)}`);
  }
}

export function parseFile({ path, bytes }: ConfigFile): Tree {
  const { parseDocument, visit, isPair, LineCounter, YAMLError, YAMLParseError } = createRequire(
    import.meta.url,
  )('yaml') as typeof Yaml;
  const lineCounter = new LineCounter();
  let document: unknown;
  let text = '';
  try {
    text = decodeWhole(Buffer.from(bytes)).replace(/\r\n?/g, '\n');
    // Pretty errors quote the file, and that may hold a password.
    const parsed = parseDocument(text, {
      prettyErrors: false,
      lineCounter,
      logLevel: 'error',
      stringKeys: true,
    });
    // Pasted from a web page, it looks like the space that YAML needs there.
    const pasted = /(?<=^ *(?:- +)?(?:-|[\w.*'"-]+: *)?)\u00a0/m.exec(text);
    if (pasted && !/[|>][+-]?\s*$/m.test(text.slice(0, pasted.index)))
      throw new YAMLParseError(
        [pasted.index, pasted.index],
        'BAD_INDENT',
        'this line has a no-break space (U+00A0): put a plain space in its place',
      );
    if (parsed.errors.length > 0) throw parsed.errors[0];
    // A garbled comment does no harm, but a garbled pattern or query would leave names on sale.
    visit(parsed, {
      Alias(_, { source, range }, path) {
        if (range && path.some((step) => 'anchor' in step && step.anchor === source))
          throw new YAMLParseError(
            [range[0], range[1]],
            'BAD_ALIAS',
            `the alias *${source} stands inside its own anchor`,
          );
      },
      Scalar(_, node, path) {
        const { source = '', range } = node;
        // An amount keeps its digits.
        const keys = path.filter(isPair).map(({ key }) => String(key));
        const isAmount = keys[0] !== 'upstreams' && (keys.includes('prices') || keys.includes('retail'));
        if (typeof node.value === 'number' && isAmount) node.value = source;
        if (range && isUndecoded(source))
          throw new YAMLParseError([range[0], range[1]], 'IMPOSSIBLE', NOT_UTF8);
      },
    });
    document = parsed.toJS({ maxAliasCount: MAX_ALIASES }) ?? {};
  } catch (error) {
    const line = error instanceof YAMLError ? `:${lineCounter.linePos(error.pos[0]).line}` : '';
    throw new ConfigError(`${path}${line}: ${withoutSecrets(messageOf(error), text)}`);
  }
  if (!isTree(document)) throw new ConfigError(`${path}: expected keys and values, in YAML or JSON`);
  return normalize(document, '', dirname(path)) as Tree;
}
