import { spawn } from 'node:child_process';
import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { Client } from '../../src/index.js';
import { file, ROOT, SAMPLE } from '../support/files.js';
import { delegating, eppRegistry, usually } from '../support/registries.js';
import { finish, freePort, serve, serveBriefly } from '../support/server.js';
import { findTool } from '../support/tools.js';

const page = readFileSync(join(ROOT, 'docs/storefronts.md'), 'utf8');
const old = file('old.txt', 'taken.old\n');
utimesSync(old, 0, 0);
const options = {
  files: [file('list.txt', 'taken.test\n'), file('far.zone', delegating('far', 'tea')), old],
  reserved: [file('reserved.txt', 'www\n')],
  maxStaleness: '1h',
  policies: { test: { definitive: true } },
};
const server = await serve(options);

const WORDS = {
  'taken.test': 'taken',
  'www.test': 'taken',
  'bücher.test': 'available',
  'free.far': 'probably available',
  'a&b.test': 'not possible',
  'free.old': 'could not check',
  'free.org': 'could not check',
};

describe.each([
  ['php', findTool('php')],
  ['python', findTool('python3')],
])('the snippet in %s', (language, program) => {
  const [, snippet] = new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(page);
  function runAt(address) {
    const source = snippet
      .replace('127.0.0.1:8715', address)
      .replace(/\[.tea.example., .my-idea.example.\]/, JSON.stringify(Object.keys(WORDS)));
    return finish(spawn(program, [file('snippet', source)], { env: { ...process.env, no_proxy: '*' } }));
  }
  const printing = (wordOf) => ({
    code: 0,
    stdout: Object.keys(WORDS)
      .map((name) => `${name}: ${wordOf(name)}\n`)
      .join(''),
    stderr: '',
  });

  test.skipIf(!program)('tells an estimate and an unknown name from a free one', async () => {
    expect(await runAt(server.http)).toEqual(printing((name) => WORDS[name]));
  });

  test.skipIf(!program)('calls nothing free when the server is down, or refuses', async () => {
    const refusing = await serve({ ...options, rateLimit: { deny: ['127.0.0.0/8'] } });
    for (const address of [`127.0.0.1:${await freePort()}`, refusing.http])
      expect(await runAt(address)).toEqual(printing(() => 'could not check'));
  });
});

test.each(['docs/storefronts.md', 'src/client/README.md'])(
  'the Node example of %s asks a registry that takes 200 ms once',
  async (path) => {
    const registry = await eppRegistry({ answer: (names) => sleep(200, names.map(usually)) });
    const settings = { upstreams: [{ ...registry.entry, zones: ['example'] }] };
    const [first, second] = [await serveBriefly(settings), await serveBriefly(settings)];
    const [, snippet] = /```js\nimport .*\n([^]*?)```/.exec(readFileSync(join(ROOT, path), 'utf8'));
    const source = snippet.replace('127.0.0.1:7150', first.lwz).replace('127.0.0.1:7151', second.lwz);
    const AsyncFunction = (async () => undefined).constructor;
    await AsyncFunction('Client', 'console', source)(Client, { log: () => undefined });
    expect(registry.checks.flat().filter((name) => name === 'my-idea.example')).toHaveLength(1);
  },
);

test('each search finds what the page says', async () => {
  const sample = await serve(SAMPLE);
  const rows = [...page.split('| Typed')[1].matchAll(/^\| `(.+?)` +\|(.*)\| `(.+)` +\|$/gm)];
  expect(rows.length).toBeGreaterThan(5);
  for (const [, q, meant, suggested] of rows) {
    const reply = await fetch(`http://${sample.http}/v1/search?${new URLSearchParams({ q })}`);
    const { results } = await reply.json();
    expect([
      results.flatMap(({ name, suggestion }) => (suggestion ? [] : `\`${name}\``)).join(', '),
      results.find(({ suggestion }) => suggestion).name,
    ]).toEqual([meant.trim(), suggested]);
  }
});
