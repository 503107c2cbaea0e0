// What a program outside can see of this build, as lists of facts. The last release's own lists are in its folder.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import * as library from '../../dist/index.js';
import { file, ROOT, sample } from '../support/files.js';
import { freePort, run, spawnServer } from '../support/server.js';
import * as storefront from '../support/storefront.js';

/** Each leaf of a JSON value as `path=value`, or as `path:type` where only the shape is promised. */
function leaves(value, path, withValues = true) {
  if (typeof value !== 'object' || value === null)
    return [
      withValues && !/\.(reason|ageSeconds)$/.test(path) ? `${path}=${value}` : `${path}:${typeof value}`,
    ];
  return Object.entries(value).flatMap(([key, part]) => leaves(part, `${path}.${key}`, withValues));
}

function exported() {
  const entry = join(ROOT, 'dist/types/module/index.d.ts');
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
  const commands = [...(await help()).matchAll(/^ {2}(?!help|dchkd)([a-z-]+) /gm)].map(([, name]) => name);
  const found = [...commands];
  for (const command of commands) {
    for (const [, flag, value = ''] of (await help(command)).matchAll(/^ {2}(--[a-z-]+)( [<[])?/gm))
      found.push(`${command} ${flag}${value && (value === ' <' ? ' VALUE' : ' [VALUE]')}`);
  }
  return found;
}

/** A copy, since the age of data counts from the time of its file. */
const DATA = file('export.xml', readFileSync(join(import.meta.dirname, '5826474/export.xml')));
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
  ...['/healthz', '/loadedz', '/readyz', '/metrics', '/v1/changes'].map((path) => ['admin', path]),
  ...['/v1/search?q=www.tea.test', '/v1/search'].map((path) => ['http', path]),
];

const TOKEN = '0123456789abcdef'.repeat(4);
const post = (token, ...changes) => ({
  method: 'POST',
  headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
  body: JSON.stringify({ changes }),
});
const CHANGES = [
  { op: 'set', name: 'Süß.test', statuses: ['clientHold'], created: '2020-01-31', expires: '2040-01-31' },
  { op: 'reserve', name: 'kept' },
  { op: 'remove', name: 'kept.test' },
  { op: 'unreserve', name: 'kept' },
];
/** A premium name, one with no price, a pattern's, one outside the IDN table, a variant, and one of a feed. */
const RULED = ['gold.test', 'diamond.example', '1234.example', 'año.example', 'téa.example', 'a.far'];
const SHOP_REQUESTS = [
  ['http', `/v1/check?${new URLSearchParams(RULED.map((name) => ['name', name]))}`],
  ['http', '/v1/search?q=gold.test'],
  ['http', '/rdap/domain/gold.test'],
  ['admin', '/v1/changes', post(TOKEN, ...CHANGES)],
  ['admin', '/v1/changes', post(TOKEN, { op: 'set', name: 'a.test', statuses: ['sold'] })],
  ['admin', '/v1/changes', post('wrong', ...CHANGES)],
  ...['/v1/changes', '/loadedz', '/readyz'].map((path) => ['admin', path]),
];

async function routes(server, requests) {
  const found = [];
  for (const [port, path, options] of requests) {
    const response = await fetch(`http://${server[port]}${path}`, options);
    const route = `${options?.method ?? 'GET'} ${path.replace(/\?.*/, '?')}`;
    const text = await response.text();
    const type = response.headers.get('content-type');
    found.push(`${route} ${response.status}${text && ` ${type}`}`);
    if (text && type.includes('json') && /^\/(v1|rdap)/.test(path))
      found.push(...leaves(JSON.parse(text), `${route} `, response.ok && path.startsWith('/v1')));
  }
  return found;
}

async function metrics(server) {
  const lines = (await (await server.get('/metrics')).text()).split('\n');
  return lines
    .filter((line) => /^(# TYPE )?dchkd_/.test(line) && !/\{(engine|version)=/.test(line))
    .map((line) => (line.startsWith('#') ? line : line.split(' ')[0]));
}

async function whois({ whois: address }) {
  const found = [];
  for (const query of [
    ...NAMES,
    ...RULED,
    'unpaid.test',
    '=tea.test',
    'get 1.0 free.test',
    'get 2.0 tea.test',
  ])
    found.push(`${query}: ${await storefront.whois(address, `${query}\r\n`)}`);
  return found;
}

async function epp(server) {
  const { avail, check, command, eppPeer, login, resultCode } = storefront;
  const peer = await eppPeer(server.epp);
  const commands = [
    ['check before login', check(['free.test'])],
    ['wrong password', login('shop', 'not the password')],
    ['login', login()],
    ...[...NAMES, ...RULED].map((name) => [`check ${name}`, check([name])]),
    ['poll', command('<poll op="req"/>')],
    ['logout', command('<logout/>')],
  ];
  const found = [];
  for (const [label, xml] of commands) {
    const reply = await peer.ask(xml);
    found.push(`${label}: ${[resultCode(reply), ...avail(reply)].join(' ')}`);
  }
  return found;
}

async function output(server, db) {
  const json = async (...args) => (await run([...args, '--json'])).stdout;
  const checked = await json('check', ...NAMES, '--server', server.lwz);
  const record = await json('query', `iris.beep:dreg1//${server.beep}/domain-name/tea.example`);
  const report = await json('bench', '--server', server.lwz, '--rate', '100', '--duration', '100ms');
  return [
    ...leaves(checked.trim().split('\n').map(JSON.parse), 'check'),
    (await run(['check', 'tea.test', 'free.test', '--server', server.lwz])).stdout,
    ...leaves(JSON.parse(record).results, 'query'),
    ...leaves(JSON.parse(report), 'bench', false),
    ...leaves((await json('zones', '--db', db)).trim().split('\n').map(JSON.parse), 'zones', false),
    ...Object.keys(server.log.find(({ msg }) => msg === 'ready')).map((field) => `ready.${field}`),
  ];
}

async function exitStatuses(server, db) {
  const backup = file('backup.db');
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
    reserve: ['reserve', 'kept', 'kept.test', '--db', db],
    unreserve: ['unreserve', 'kept', 'kept.test', '--db', db],
    apply: ['apply', '--db', db],
    'bad apply': ['apply', '--db', db],
    'drop a zone that has domains': ['zones', '--drop', 'test', '--db', db],
    backup: ['backup', backup, '--db', db],
    restore: ['restore', backup, '--db', db],
    'bad restore': ['restore', DATA, '--db', db],
    'hash-password': ['hash-password'],
  };
  const inputs = { apply: JSON.stringify(CHANGES[0]), 'bad apply': '{}', 'hash-password': 'a long password' };
  const found = [];
  for (const [label, args] of Object.entries(calls))
    found.push(`${label}: ${(await run(args, { input: inputs[label] })).code}`);
  return found;
}

/** A server with what is off by default: rules, prices, WHOIS, EPP, live changes, and a feed whose origin is down. */
async function spawnShop() {
  const config = {
    ...storefront.STOREFRONT,
    db: file('shop.db'),
    writeToken: TOKEN,
    feeds: [{ transfer: `127.0.0.1:${await freePort()}`, zone: 'far' }],
    policies: {
      example: { idnTables: [sample('latin.xml')], blockVariants: true, reservedPatterns: ['^[0-9]+$'] },
    },
  };
  const server = await spawnServer(['--config', file('shop.json', JSON.stringify(config))]);
  const { whois, epp } = server.log.find(({ msg }) => msg === 'ready');
  return { ...server, whois, epp };
}

export async function observe() {
  const db = file('registry.db');
  const [server, shop] = await Promise.all([spawnServer([DATA, '--db', db]), spawnShop()]);
  return {
    exports: exported(),
    flags: await flags(),
    routes: await routes(server, REQUESTS),
    'routes with rules and a token': await routes(shop, SHOP_REQUESTS),
    metrics: await metrics(server),
    'metrics with a feed': (await metrics(shop)).filter((line) => line.includes('far"')),
    'WHOIS records': await whois(shop),
    'EPP results': await epp(shop),
    output: await output(server, db),
    'exit statuses': await exitStatuses(server, db),
  };
}
