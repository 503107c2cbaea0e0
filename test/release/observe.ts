// What a program outside can see of this build, as lists of facts. A release's own lists are in its folder.

import { join } from 'node:path';
import ts from 'typescript';
import * as library from '../../dist/index.js';
import { file, ROOT } from '../support/files.js';
import { freePort, run, spawnServer } from '../support/server.js';

/** Each leaf of a JSON value as `path=value`, or as `path:type` where only the shape is promised. */
function leaves(value, path, withValues = true) {
  if (typeof value !== 'object' || value === null)
    return [withValues && !path.endsWith('.reason') ? `${path}=${value}` : `${path}:${typeof value}`];
  return Object.entries(value).flatMap(([key, part]) => leaves(part, `${path}.${key}`, withValues));
}

function exported() {
  const entry = join(ROOT, 'dist/index.d.ts');
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, strict: true });
  const checker = program.getTypeChecker();
  const types = checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
    .flatMap((symbol) => {
      const type = checker.getDeclaredTypeOfSymbol(
        symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
      );
      const members = type.isUnion()
        ? type.types.flatMap(({ value }) => value ?? [])
        : type
            .getProperties()
            .filter(
              ({ valueDeclaration: at }) =>
                !at || !(ts.getCombinedModifierFlags(at) & ts.ModifierFlags.Private),
            )
            .map(({ name }) => name);
      return [`type ${symbol.name}`, ...members.map((member) => `type ${symbol.name}.${member}`)];
    });
  const values = Object.entries(library).map(([name, value]) =>
    value.prototype instanceof Error ? `${name} ${new value('').code}` : name,
  );
  return [...values, ...types];
}

async function flags() {
  const help = async (...command) => (await run([...command, '--help'])).stdout;
  const commands = [...(await help()).matchAll(/^ {2}(?!help|dchkd)([a-z]+) /gm)].map(([, name]) => name);
  const found = [];
  for (const command of commands) {
    for (const [, flag, value = ''] of (await help(command)).matchAll(/^ {2}(--[a-z-]+)( [<[])?/gm))
      found.push(`${command} ${flag}${value && (value === ' <' ? ' VALUE' : ' [VALUE]')}`);
  }
  return found;
}

const DATA = join(import.meta.dirname, '5826474/export.xml');
const NAMES = ['tea.test', 'Bücher.example', 'www.test', 'free.test', 'a b.test', 'a.org'];
const QUERY = new URLSearchParams(NAMES.map((name) => ['name', name]));
const REQUESTS = [
  ['http', `/v1/check?${QUERY}`],
  ['http', '/v1/check', { method: 'POST', body: JSON.stringify({ names: NAMES }) }],
  ['http', '/v1/check', { method: 'OPTIONS' }],
  ['http', '/rdap/domain/tea.test', { method: 'HEAD' }],
  ...NAMES.map((name) => ['http', `/rdap/domain/${encodeURIComponent(name)}`]),
  ...['/v1/check', '/v1/zones', '/rdap/help', '/rdap/ip/192.0.2.1', '/nothing'].map((path) => ['http', path]),
  ...['/openapi.json', '/', '/search.js', '/search.css'].map((path) => ['http', path]),
  ...['/healthz', '/readyz', '/metrics'].map((path) => ['admin', path]),
];

async function routes(server) {
  const found = [];
  for (const [port, path, options] of REQUESTS) {
    const response = await fetch(`http://${server[port]}${path}`, options);
    const route = `${options?.method ?? 'GET'} ${path.replace(/\?.*/, '?')}`;
    const text = await response.text();
    found.push(`${route} ${response.status}${text && ` ${response.headers.get('content-type')}`}`);
    if (text && /^\/(v1|rdap)/.test(path))
      found.push(...leaves(JSON.parse(text), `${route} `, response.ok && path.startsWith('/v1')));
  }
  return found;
}

async function metrics(server) {
  const lines = (await (await server.get('/metrics')).text()).split('\n');
  return lines
    .filter((line) => /^(# TYPE )?dchkd_/.test(line) && !line.includes('{engine='))
    .map((line) => (line.startsWith('#') ? line : line.split(' ')[0]));
}

async function output(server) {
  const json = async (...args) => (await run([...args, '--json'])).stdout;
  const checked = await json('check', ...NAMES, '--server', server.lwz);
  const record = await json('query', `iris.beep:dreg1//${server.beep}/domain-name/tea.example`);
  const report = await json('bench', '--server', server.lwz, '--rate', '100', '--duration', '100ms');
  return [
    ...leaves(checked.trim().split('\n').map(JSON.parse), 'check'),
    (await run(['check', 'tea.test', 'free.test', '--server', server.lwz])).stdout,
    ...leaves(JSON.parse(record).results, 'query'),
    ...leaves(JSON.parse(report), 'bench', false),
    ...Object.keys(server.log.find(({ msg }) => msg === 'ready')).map((field) => `ready.${field}`),
  ];
}

async function exitStatuses(server, db) {
  const calls = {
    version: ['--version'],
    'unknown command': ['nonsense'],
    'all answered': ['check', 'tea.test', 'a b', '--server', server.lwz],
    'one unknown': ['check', 'a.org', '--server', server.lwz],
    'dead server': ['check', 'a.test', '--server', `127.0.0.1:${await freePort()}`],
    'not found': ['query', `iris.beep:dreg1//${server.beep}/domain-name/free.test`],
    refused: ['query', `iris.beep:dreg1//${server.beep}/nonsense/x`],
    'bad URI': ['query', 'nonsense'],
    'nothing to serve': ['serve'],
    'good config': ['serve', DATA, '--check-config'],
    'config names no file': ['serve', file('missing.zone'), '--check-config'],
    'bad import': ['import', file('bad.txt', '!\n'), '--db', db],
    set: ['set', 'new.test', '--db', db],
    remove: ['remove', 'new.test', '--db', db],
    'remove again': ['remove', 'new.test', '--db', db],
    export: ['export', '--db', db],
  };
  const found = [];
  for (const [label, args] of Object.entries(calls)) found.push(`${label}: ${(await run(args)).code}`);
  return found;
}

export async function observe() {
  const db = file('registry.db');
  const server = await spawnServer([DATA, '--db', db]);
  return {
    exports: exported(),
    flags: await flags(),
    routes: await routes(server),
    metrics: await metrics(server),
    output: await output(server),
    'exit statuses': await exitStatuses(server, db),
  };
}
